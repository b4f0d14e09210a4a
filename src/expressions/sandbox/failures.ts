// The errors with which a program fails, and the wrapper of the values that it throws.
import { BUDGETS, type Budget, MAX_UNINTERRUPTED } from "./budgets.js";

/** What a program threw and did not catch. It has that error's `name`, `message` and own fields. */
export class ProgramError extends Error {
  readonly line: number;

  constructor(name: string, message: string, line: number) {
    super(message);
    this.name = name;
    this.line = line;
    this.stack = `${name}: ${message}\n    at line ${line} of the program`;
  }
}

/** `toLocaleString` would have every process load the data of a locale as it starts. */
const withCommas = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");
const count = (budget: keyof typeof BUDGETS): string => withCommas(BUDGETS[budget]);

const REASONS: Record<Budget, string> = {
  operations: `ran ${count("operations")} operations without a step. End the loop, or split the work with steps`,
  jobOperations: `ran too many operations in its branches without a step. Split the work with steps`,
  callDepth: `nested its calls or its data more than ${count("callDepth")} deep. End the recursion, or use a loop`,
  stringLength: `made a string of more than ${count("stringLength")} characters. Work on it in pieces`,
  arrayLength: `made an array of more than ${count("arrayLength")} items. Work on it in pieces`,
  data: `made more than ${BUDGETS.data / 2 ** 20} MiB of data. Split the work with job.spawn`,
  sharedData:
    "needed more memory than the programs beside it had left. Retry the job, limit its concurrency, or give Node a larger heap",
};

export const UNINTERRUPTED_REASON = `ran ${withCommas(MAX_UNINTERRUPTED)} operations in one built-in, conversion or JSON callback, where other jobs cannot run. Do that work in a loop of its own`;

/** Thrown when a program exceeds a budget. The program cannot catch it, and its `finally` blocks do not run. */
export class BudgetError extends ProgramError {
  readonly code = "budget_exceeded";
  readonly budget: Budget;

  constructor(budget: Budget, line: number, reason = REASONS[budget]) {
    super("BudgetError", `At line ${line} the program ${reason}.`, line);
    this.budget = budget;
  }
}

/** Wraps a value that a program threw, with its line. Anything else that is thrown is the host's and must be copied. */
export class Thrown {
  readonly value: unknown;
  readonly line: number;
  /** Whether a step or a combinator threw it. In JavaScript that would be a rejected promise, and not an exception. */
  isFromStep = false;

  constructor(value: unknown, line: number) {
    this.value = value;
    this.line = line;
  }
}

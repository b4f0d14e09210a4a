// Counts a program's operations, memory and call depth, and enforces its budgets.

import { wordsIn } from "./bigints.js";
import {
  BUDGETS,
  type Budget,
  BYTES,
  FIRST_EDITION_JOB_OPERATIONS,
  GIVE_WAY_EVERY,
  MAX_UNINTERRUPTED,
} from "./budgets.js";
import { CURRENT_EDITION, type Edition } from "./edition.js";
import { BudgetError, type Thrown, UNINTERRUPTED_REASON } from "./failures.js";
import type { ProgramHost } from "./host.js";
import { PRICES } from "./prices.js";
import { claimSharedData, SHARED_DATA_STEP } from "./shared-data.js";
import type { Members } from "./values.js";

/** Up to this length a string costs no more to handle than a number. */
export const SHORT = 128;
const CHARACTERS_PER_OPERATION = 16;
/** V8 hashes a longer string by its length alone, so such keys collide. */
const MAX_HASHED_LENGTH = 16_383;

/** How many formatters and patterns a branch is taken to have at hand. The thread's caches hold several times as many. */
const MAX_PREPARED = 64;

/** The state that all branches share in one execution of a program, from its start or from a replay. */
export class Execution {
  /** Absent for a lambda, which is the caller's own code: it has no steps and no budgets. */
  readonly host: ProgramHost | undefined;
  /** The variables' names, by the numbers that they have in the generated code. */
  readonly names: readonly string[];
  readonly edition: Edition;
  /** Set by whoever starts a program, to avoid an import cycle: giving way converts errors, which calls functions. */
  giveWay!: (meter: Meter) => Generator<unknown, void, unknown>;
  /** The branch that is running, for an accessor that native code calls. */
  active: Meter | undefined;
  /** Whether dates with an offset are read rightly, and stacks are kept out of errors' fields. */
  readonly isCorrected: boolean;
  bytes = 0;
  /** At how many bytes the budgets of data are next checked. */
  checkDataAt = SHARED_DATA_STEP;
  steps = 0;
  failedStepsInARow = 0;
  operationsSinceStep = 0;
  /** Once set, it is thrown again at every `catch`, `finally` and step. */
  failure: BudgetError | undefined;
  /** By length, how many concatenated strings V8 may not have flattened yet. */
  ropes: Map<number, number> | undefined;
  /** The host's errors, by the copies that the program was given. */
  originals: WeakMap<object, object> | undefined;
  /** What a branch threw, by the error that the host was given for it. */
  escaped: WeakMap<object, Thrown> | undefined;
  /** What the program has added to built-ins, by their own members. */
  added: Map<Members | undefined, Map<string, unknown>> | undefined;
  /** The failed promises that nothing has awaited yet. */
  unhandled: Set<{ raise(meter: Meter): never }> | undefined;

  constructor(host: ProgramHost | undefined, names: readonly string[], edition = CURRENT_EDITION) {
    this.edition = edition;
    this.isCorrected = edition > 1 || host?.isCorrected === true;
    this.host = host;
    this.names = names;
  }
}

/**
 * Counts what one branch uses. `used` grows only by the branch's own work, never by the clock or by other branches, so
 * the branch yields to other jobs at the same points in every replay.
 */
export class Meter {
  readonly execution: Execution;
  readonly sandboxed: boolean;
  readonly isFirstEdition: boolean;
  line = 1;
  depth = 0;
  /** The depth of the latest call. An error that is caught was thrown no deeper. */
  lastDepth = 0;
  used = 0;
  giveWayAt: number;
  /** Above zero inside a callback that native code makes, where nothing can yield. */
  uninterruptible = 0;
  /** What `RegExp.$1` reads. Each branch has its own, so that the order in which branches run cannot show. */
  lastMatch: { text: string; spans: readonly number[] } | undefined;
  /** The lower of the two limits below. */
  #limit = Infinity;
  #stepLimit = Infinity;
  #uninterruptedLimit = Infinity;
  #uninterruptedReason = UNINTERRUPTED_REASON;
  #prepared: Set<string> | undefined;
  #reported = 0;

  constructor(execution: Execution) {
    this.execution = execution;
    this.sandboxed = execution.host !== undefined;
    this.isFirstEdition = execution.edition === 1;
    this.giveWayAt = this.sandboxed ? GIVE_WAY_EVERY : Infinity;
    if (this.sandboxed) this.#stepLimit = BUDGETS.operations;
    this.beginTimeSlice();
    execution.active = this;
  }

  /** Whether a built-in should give way now. In the first edition only loops and functions do. */
  get isDue(): boolean {
    return this.used > this.giveWayAt && !this.isFirstEdition;
  }

  /** Call when the branch has given way, with how many operations it may run before it does so again, and what
   * the error says otherwise. */
  beginTimeSlice(operations = MAX_UNINTERRUPTED, reason = UNINTERRUPTED_REASON): void {
    this.#uninterruptedReason = reason;
    if (this.sandboxed && !this.isFirstEdition) this.#uninterruptedLimit = this.used + operations;
    this.#limit = Math.min(this.#stepLimit, this.#uninterruptedLimit);
  }

  /** Records the current source line and returns `value`, whose evaluation may have recorded other lines. */
  at<T>(line: number, value: T): T {
    this.line = line;
    return value;
  }

  /** Fails the whole execution with a `BudgetError`. If it has failed already, throws that first error. */
  exceed(budget: Budget, reason?: string): never {
    this.execution.failure ??= new BudgetError(budget, this.line, reason);
    throw this.execution.failure;
  }

  /** Throws the `BudgetError` again if any branch has exceeded a budget. */
  assertAlive(): void {
    if (this.execution.failure) throw this.execution.failure;
  }

  /** Charges operations to this branch, and throws if that exceeds its budget. */
  spend(operations: number): void {
    this.used += Math.ceil(operations);
    if (this.used > this.#limit) this.#exceedOperations();
  }

  /** As `spend`, for work that the first edition does not count. Fractions of an operation are kept. */
  charge(operations: number): void {
    if (this.isFirstEdition) return;
    this.used += operations;
    if (this.used > this.#limit) this.#exceedOperations();
  }

  #exceedOperations(): never {
    this.exceed("operations", this.used > this.#stepLimit ? undefined : this.#uninterruptedReason);
  }

  /**
   * Charges for setting up a formatter or a pattern, unless this branch has done so lately, and says whether it did.
   * Whether the thread has it cached must not matter, or a replay would be charged otherwise.
   */
  prepare(key: string, operations: number): boolean {
    if (!this.sandboxed || this.#prepared?.has(key)) return false;
    this.charge(operations);
    if (!this.#prepared || this.#prepared.size >= MAX_PREPARED) this.#prepared = new Set();
    this.#prepared.add(key);
    return true;
  }

  /** Adds this branch's new operations to the execution's total, and checks both budgets of operations. */
  report(): void {
    this.assertAlive();
    this.spend(0);
    this.execution.operationsSinceStep += this.used - this.#reported;
    this.#reported = this.used;
    const limit = this.isFirstEdition ? FIRST_EDITION_JOB_OPERATIONS : BUDGETS.jobOperations;
    if (this.execution.operationsSinceStep > limit) this.exceed("jobOperations");
  }

  /** Call after a step: restarts the count of operations for this branch and for the execution. */
  renewBudget(): void {
    this.#stepLimit = this.used + BUDGETS.operations;
    this.#limit = Math.min(this.#stepLimit, this.#uninterruptedLimit);
    this.#reported = this.used;
    this.execution.operationsSinceStep = 0;
    this.execution.steps++;
  }

  /** Adds to the call depth and checks it. Generated code decrements `depth` when the call ends. */
  enter(levels = 1): void {
    this.depth += levels;
    this.lastDepth = this.depth;
    this.checkDepth(this.depth);
  }

  /** Throws in a program if calls or data are nested deeper than the budget allows. */
  checkDepth(depth: number): void {
    if (depth > BUDGETS.callDepth && this.sandboxed) this.exceed("callDepth");
  }

  /** Charges bytes to the execution's data budget, and throws if that exceeds it. Nothing is ever refunded. */
  allocate(bytes: number): void {
    if (!this.sandboxed) return;
    const { execution } = this;
    execution.bytes += bytes;
    if (!this.isFirstEdition) this.used += PRICES.allocation;
    if (execution.bytes <= execution.checkDataAt) return;
    if (execution.bytes > BUDGETS.data) this.exceed("data");
    if (!claimSharedData(execution, execution.bytes)) this.exceed("sharedData");
    execution.checkDataAt = Math.min(execution.bytes + SHARED_DATA_STEP, BUDGETS.data);
  }

  /** Throws in a program if a string or an array would be too long. It charges nothing. */
  checkLength(budget: "stringLength" | "arrayLength", length: number): void {
    if (length > BUDGETS[budget] && this.sandboxed) this.exceed(budget);
  }

  /** Call before making a string that could be of any size. */
  reserveText(length: number): void {
    this.checkLength("stringLength", length);
    this.allocate(BYTES.header + length);
    this.spend(length / CHARACTERS_PER_OPERATION);
  }

  /** Counts a string that was just made, and that cannot be much longer than what it was made from. */
  text(text: string): string {
    this.reserveText(text.length);
    return text;
  }

  /** Call before making an array of `length` items, or before adding that many to `existing`. */
  reserveItems(length: number, existing?: readonly unknown[]): void {
    this.checkLength("arrayLength", length + (existing?.length ?? 0));
    this.allocate((existing ? 0 : BYTES.header) + length * BYTES.item);
    this.spend(length / 4);
  }

  /**
   * Concatenates two strings. V8 joins without copying, and copies the result when it is first read. Charging every
   * join in full would make `text += x` quadratic, and charging none would hide the copies, so `touch` charges on that
   * read.
   */
  join(left: string, right: string): string {
    if (!this.sandboxed) return left + right;
    const length = left.length + right.length;
    this.checkLength("stringLength", length);
    this.allocate(BYTES.header);
    this.charge(PRICES.join);
    if (length > SHORT) {
      this.execution.ropes ??= new Map();
      this.execution.ropes.set(length, (this.execution.ropes.get(length) ?? 0) + 1);
    }
    return left + right;
  }

  /** Call before reading any character of a string. Charges for the copy that V8 makes of a joined one. */
  touch({ length }: string): void {
    const waiting = length > SHORT && this.execution.ropes?.get(length);
    if (!waiting) return;
    this.execution.ropes?.set(length, waiting - 1);
    this.allocate(length);
  }

  /** Call before reading all of a value, if it is a string. */
  scan(value: unknown): void {
    if (typeof value !== "string" || value.length <= SHORT) return;
    this.touch(value);
    this.spend(value.length / CHARACTERS_PER_OPERATION);
  }

  /** Call before using a value as the key of an object, a map or a set. */
  hash(key: unknown): void {
    this.scan(key);
    // V8 hashes a bigint by its lowest 64 bits alone, so wider keys can all collide.
    if (typeof key === "bigint" && this.sandboxed && wordsIn(key) > 1)
      throw new RangeError("A bigint of more than 64 bits cannot be a key. Use String(key)");
    if (typeof key === "string" && key.length > MAX_HASHED_LENGTH) this.spend(key.length);
  }
}

// The steps that a job yields, and the checks that explain a wrong `yield` to its author.
import { Step as CoroutineStep } from "../concurrency/index.js";
import { StepwellError } from "../model/errors.js";
import type { Branch } from "./branch.js";
import type { JobContext, JobStep } from "./definition.js";

export type StepGenerator = Generator<unknown, unknown, unknown>;

export type Begin = (branch: Branch) => void;

/** What a method of `job` returns and the job yields. It only describes the work; `begin` starts it. */
export class StepRequest<Result = unknown> implements JobStep<Result> {
  readonly method: string;
  readonly begin: Begin;

  constructor(method: string, begin: Begin) {
    this.method = method;
    this.begin = begin;
  }

  /** Lets `yield*` yield the step once and give its result. */
  [Symbol.iterator](): Generator<StepRequest, Result, unknown> {
    return yieldOnce(this);
  }
}

function* yieldOnce<Result>(step: StepRequest<Result>): Generator<StepRequest, Result, unknown> {
  // A generator has one type for all that is sent into it, so each step's own result must be asserted.
  return (yield step) as Result;
}

/** Makes the error for a mistake in how the job is written. */
export function mistake(message: string): StepwellError {
  return new StepwellError("invalid_job", message);
}

export const AWAIT_IN_A_TASK =
  'to await something, write yield* job.invokeTaskAndWait("name", () => promise)';

function describe(value: unknown): string {
  if (value instanceof Promise) {
    // Nobody will await it, and the job's own error says more than its rejection would.
    value.catch(() => {});
    return `a promise; ${AWAIT_IN_A_TASK}`;
  }
  if (value instanceof CoroutineStep)
    return "a step of stepwell/concurrency, which is not stored; use the method of `job`";
  if (hasTag(value, "AsyncGenerator")) return `an async generator; leave out async, and ${AWAIT_IN_A_TASK}`;
  if (hasTag(value, "Generator")) return "a generator; write yield* with its star";
  return value == null ? String(value) : `a value of type ${typeof value}`;
}

function hasTag(value: unknown, tag: string): boolean {
  return typeof value === "object" && value !== null && Reflect.get(value, Symbol.toStringTag) === tag;
}

function isGenerator(value: unknown): value is StepGenerator {
  return hasTag(value, "Generator");
}

/** Gives the step that a job has yielded, where a bare `yield` means `giveWay`. Throws if it is no step. */
export function toStep(yielded: unknown, job: JobContext): StepRequest {
  if (yielded instanceof StepRequest) return yielded;
  if (yielded == null || yielded === CoroutineStep.current) return toStep(job.giveWay(), job);
  throw mistake(`A job may yield only the steps that \`job\` makes, but it yielded ${describe(yielded)}.`);
}

/** Runs a step, a generator, or a function that gives either. `subject` names it for an error. */
export function* stepsOf(source: unknown, subject: string): StepGenerator {
  const steps = typeof source === "function" ? source() : source;
  if (steps instanceof StepRequest) return yield steps;
  if (isGenerator(steps)) return yield* steps;
  throw mistake(
    `${subject} must be a generator, written with * and without async, but it gave ${describe(steps)}.`,
  );
}

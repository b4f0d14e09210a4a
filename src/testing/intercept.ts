// Lets the test kit observe or replace the calls that a job's code makes on its `job` context.
import { stepKindMadeBy } from "../model/step-kinds.js";
import type { JobContext } from "../runner/definition.js";
import type { JobType } from "../runner/job-type.js";

/** One call of a method of `job`, with its arguments in `values`. */
export interface StepCall {
  job: JobContext;
  method: string;
  /** The name of its task, signal or job type, if it has one. */
  name: string | undefined;
  values: unknown[];
  /** Makes the real call, with these arguments. */
  proceed(values: unknown[]): unknown;
}

export type Interceptor = (call: StepCall) => unknown;

const ownName = (value: unknown): unknown =>
  typeof value === "object" && value !== null && "name" in value ? value.name : undefined;

function nameOf(method: string, [first, , options]: unknown[]): string | undefined {
  const name = ownName(method === "invokeRemoteAndWait" ? options : first) ?? first;
  return stepKindMadeBy(method)?.isNamed && typeof name === "string" ? name : undefined;
}

function wrap(job: JobContext, interceptor: Interceptor): JobContext {
  return new Proxy(job, {
    get(_job, method): unknown {
      const member = Reflect.get(job, method);
      if (typeof member !== "function" || typeof method !== "string") return member;
      const proceed = (values: unknown[]): unknown => Reflect.apply(member, job, values);
      return (...values: unknown[]) =>
        interceptor({ job, method, name: nameOf(method, values), values, proceed });
    },
  });
}

/** Wraps a job type so that every call on `job` passes through an interceptor. Each run gets its own. */
export function intercept(type: JobType, interceptorFor: (job: JobContext) => Interceptor): JobType {
  const { onError } = type;
  const wrapped = new WeakMap<JobContext, JobContext>();
  const contextFor = (job: JobContext): JobContext => {
    const context = wrapped.get(job) ?? wrap(job, interceptorFor(job));
    wrapped.set(job, context);
    return context;
  };
  return {
    ...type,
    run: (input, job) => type.run(input, contextFor(job)),
    onError: onError && ((error, input, job) => onError(error, input, contextFor(job))),
  };
}

// What the runner needs of tracing. While that is off, there is no tracer.
import type { TracedJob } from "../model/trace.js";

/** The span of one attempt at a task. */
export interface AttemptSpan {
  readonly traceparent: string;
  /** Calls `work` with the span active, which it stays past any `await`. */
  within<Result>(work: () => Result): Result;
  /** Only the first call counts. `aborted` is for an attempt that was cancelled, or whose job has left memory. */
  end(how: "succeeded" | "aborted" | { error: unknown }): void;
}

export interface TaskTracer {
  /** Starts a span below the job's. */
  startAttempt(job: TracedJob, step: { name: string; kind: string }, attempt: number): AttemptSpan;
}

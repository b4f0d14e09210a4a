// W3C trace context, as far as the service needs it while tracing is off.
import type { JobOptions, Submission } from "./job.js";

const TRACEPARENT = /^(?!ff)([0-9a-f]{2})-((?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2})(-|$)/;

/** What the ids of a job's span follow from. */
export interface TracedJob {
  readonly id: string;
  readonly type: string;
  readonly options?: Pick<JobOptions, "traceparent"> | null;
}

/** Gives a `traceparent` in version 00. One that is invalid gives undefined: the standard has it ignored, not refused. */
export function parseTraceparent(given: unknown): string | undefined {
  if (typeof given !== "string") return undefined;
  const [, version, fields, more] = TRACEPARENT.exec(given) ?? [];
  return fields === undefined || (version === "00" && more) ? undefined : `00-${fields}`;
}

/** Puts a new job into a trace, if there is one. */
export function withTraceparent(job: Submission, traceparent: string | undefined): Submission {
  return traceparent === undefined ? job : { ...job, options: { ...job.options, traceparent } };
}

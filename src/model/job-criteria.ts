// The one filter behind lists, counts, failure groups and bulk actions, as a store takes it.
import { isFinal, JOB_STATES, type JobState } from "./job.js";
import type { Wait } from "./wait.js";

/** A `JobSelection` that has been checked, with its times in milliseconds. A bulk job stores it. */
export interface JobCriteria {
  id?: string[];
  state?: JobState[];
  type?: string;
  key?: string;
  tag?: string;
  parent?: string;
  /** A range has its start, and not its end. */
  createdAfter?: number;
  createdBefore?: number;
  finishedAfter?: number;
  finishedBefore?: number;
  error?: string;
  step?: string;
  fingerprint?: string;
  text?: string;
  version?: number;
  waitingFor?: Wait["kind"];
  root?: boolean;
  retried?: boolean;
}

/** Whether the criteria have no fields but these. */
export function hasOnly(criteria: JobCriteria, fields: readonly (keyof JobCriteria)[]): boolean {
  return Object.entries(criteria).every(
    ([name, value]) => value === undefined || fields.some((field) => field === name),
  );
}

/** Gives the states that a matching job can be in. Many fields rule some out, and a scan then skips their jobs. */
export function possibleStates(criteria: JobCriteria): JobState[] {
  const { error, step, retried, fingerprint, finishedAfter, finishedBefore, waitingFor } = criteria;
  return (criteria.state ?? JOB_STATES).filter((state) => {
    if (fingerprint !== undefined && state !== "failed") return false;
    if ((error ?? step) !== undefined || retried) {
      if (state !== "failed" && state !== "cancelled") return false;
    }
    return isFinal(state) ? waitingFor === undefined : (finishedAfter ?? finishedBefore) === undefined;
  });
}

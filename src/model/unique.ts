// The keys by which submissions meet: those of `unique` and of `debounce`.
import type { JobRow, Submission } from "./job.js";

export const CONFLICT_POLICIES = ["existing", "reject", "replace", "follow"] as const;

/** What a submission does while a job with its unique key has not ended. */
export type ConflictPolicy = (typeof CONFLICT_POLICIES)[number];

/** A job's `unique`, as it is stored. */
export interface Unique {
  key: string;
  onConflict: ConflictPolicy;
}

/** A job's `debounce`, as it is stored. */
export interface Debounce {
  key: string;
  delayMs: number;
  maxDelayMs?: number;
}

/** Why a submission went to an existing job. */
export type MergeReason = "existing" | "follow" | "debounce";

/** Gives the text that stands for the job's type with its `unique` or `debounce` key, if it has one. It is stored. */
export function uniqueKeyOf({
  type,
  options,
}: Pick<JobRow | Submission, "type" | "options">): string | undefined {
  const key = options?.unique?.key ?? options?.debounce?.key;
  return key === undefined ? undefined : `${options?.unique ? "u" : "d"}${type.length} ${type} ${key}`;
}

/** Gives the key that the job holds now. It holds that of `unique` until its end, and that of `debounce` until its start. */
export function heldKeyOf(row: JobRow): string | null {
  if (row.options === null || row.finishedAt !== null) return null;
  return row.options.debounce && row.startedAt !== null ? null : (uniqueKeyOf(row) ?? null);
}

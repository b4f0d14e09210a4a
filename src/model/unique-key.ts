// The text by which the store finds the jobs that hold a `unique` or `debounce` key.
import type { JobRow, Submission } from "./job.js";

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

// A job's `unique` and `debounce`, by which submissions meet.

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

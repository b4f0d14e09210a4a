// What `/metrics` reads about work that waits.

export interface QueuedType {
  type: string;
  /** When the one that has been due for longest, and has not started yet, became due. Null if there is none. */
  dueAt: number | null;
}

export interface Backlog {
  /** For each type that has queued jobs. */
  queued: QueuedType[];
  /** How many webhooks are not delivered yet, and when the first of them is or was due. */
  webhooks: { count: number; dueAt: number | null };
}

/** So many of a type's queued jobs are looked at, those submitted first, so that a long queue costs no more. */
export const OLDEST_JOBS = 200;

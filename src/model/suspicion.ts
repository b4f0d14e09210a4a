// What is recorded when a thread or a process dies while jobs run on it. engine/blame.ts has the rules.
import type { Encoded } from "./value.js";

/** Stored on a job because threads or processes died while it ran. It is cleared when the job gets a step further. */
export interface Suspicion {
  /**
   * How many processes in a row have died while it ran. The count restarts when it becomes a suspect, and then includes
   * only the deaths at which it was the sole suspect running.
   */
  deaths: number;
  /** Set for a suspect: how many suspects, itself included, may run at once while it does. */
  company?: number;
  /** Set once the job is known to be the cause: the error that it fails with, after its `onError` has run. */
  verdict?: Encoded;
}

/** How a coroutine thread has died. */
export interface ThreadDeath {
  code: "thread_blocked" | "thread_ended" | "out_of_memory";
  /** The error message for the job that caused it, should one be found. */
  message: string;
  /** The run whose code the thread was in, if that is known. */
  run?: number;
}

import type { Encoded } from "./value.js";

/** What is held against a job because threads or processes died while it ran. Getting a step further clears it. */
export interface Suspicion {
  /** How many processes in a row have died under it. A suspect starts again from zero, and counts those it was alone in. */
  deaths: number;
  /** Set for a suspect: the most suspects, itself included, that may run at once while it does. */
  company?: number;
  /** Set for a culprit: the error that it fails with, once its `onError` has run. */
  verdict?: Encoded;
}

/** How a coroutine thread has died. */
export interface ThreadDeath {
  code: "thread_blocked" | "thread_ended" | "out_of_memory";
  /** Addressed to the culprit, should one be found. */
  message: string;
  /** The run whose code the thread was in, if that is known. */
  run?: number;
}

import { messageOf } from "../../model/errors.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import { formatDuration } from "../../model/time.js";
import { type Heartbeat, NO_RUN } from "../../runner/heartbeat.js";

const CHECKS_PER_LIMIT = 10;
const MIN_PERIOD_MS = 10;
const MAX_PERIOD_MS = 1000;

/** Gives how often a coroutine thread's heartbeat beats, and how often the watchdog checks it. */
export function watchdogPeriodMs(blockLimitMs: number): number {
  return Math.min(Math.max(Math.ceil(blockLimitMs / CHECKS_PER_LIMIT), MIN_PERIOD_MS), MAX_PERIOD_MS);
}

/**
 * Detects, from the HTTP thread, that a job is blocking a coroutine thread. It counts its own checks and reads no
 * clock, so a process that was frozen, or a laptop that slept, does not count as blocked.
 */
export class Watchdog {
  readonly #heartbeat: Heartbeat;
  readonly #limitMs: number;
  /** How often each run was found on the thread since the last beat. The limit is for one job, not for their sum. */
  readonly #checks = new Map<number, number>();
  #beats = 0;

  constructor(heartbeat: Heartbeat, limitMs: number) {
    this.#heartbeat = heartbeat;
    this.#limitMs = limitMs;
  }

  /** Gives a `ThreadDeath` if the thread should be ended. Call it once in each period. */
  check(): ThreadDeath | undefined {
    const { beats, run } = this.#heartbeat;
    if (beats !== this.#beats) this.#checks.clear();
    this.#beats = beats;
    const checks = (this.#checks.get(run) ?? 0) + 1;
    this.#checks.set(run, checks);
    // The first check may have come before the block began, and the second just as it did.
    if ((checks - 2) * watchdogPeriodMs(this.#limitMs) < this.#limitMs) return undefined;
    return this.#death(
      "thread_blocked",
      `The job held its thread for longer than the limit of ${formatDuration(this.#limitMs)}. ` +
        "Move heavy work to job.invokeAsTaskAndWait, break it up with job.giveWay, or raise --block-limit.",
    );
  }

  /** Gives the `ThreadDeath` of a thread that has ended by itself, with this error. */
  explain(reason: Error): ThreadDeath {
    if ("code" in reason && reason.code === "ERR_WORKER_OUT_OF_MEMORY") {
      return this.#death(
        "out_of_memory",
        "The job ran its thread out of memory. Hold less at once, or raise Node's --max-old-space-size.",
      );
    }
    return this.#death(
      "thread_ended",
      `The job ended its thread, as process.exit() does; throw an error instead. ${messageOf(reason)}`,
    );
  }

  #death(code: ThreadDeath["code"], message: string): ThreadDeath {
    const { run } = this.#heartbeat;
    return { code, message, run: run === NO_RUN ? undefined : run };
  }
}

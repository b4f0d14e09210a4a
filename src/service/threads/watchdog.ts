import { messageOf } from "../../model/errors.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import { formatDuration } from "../../model/time.js";
import { NO_RUN, type Pulse } from "../../runner/pulse.js";

const LOOKS_PER_LIMIT = 10;
const SHORTEST_PERIOD_MS = 10;
const LONGEST_PERIOD_MS = 1000;

/** How often a coroutine thread's pulse beats, and how often the watchdog looks at it. */
export function watchdogPeriodMs(blockLimitMs: number): number {
  return Math.min(Math.max(Math.ceil(blockLimitMs / LOOKS_PER_LIMIT), SHORTEST_PERIOD_MS), LONGEST_PERIOD_MS);
}

/**
 * Watches one coroutine thread from the HTTP thread. It counts its own looks and reads no clock, so a process that
 * was frozen, or a laptop that slept, has not thereby blocked.
 */
export class Watchdog {
  readonly #pulse: Pulse;
  readonly #limitMs: number;
  /** How often each run was found on the thread since the last beat. The limit is for one job, not for their sum. */
  readonly #looks = new Map<number, number>();
  #beats = 0;

  constructor(pulse: Pulse, limitMs: number) {
    this.#pulse = pulse;
    this.#limitMs = limitMs;
  }

  /** To be called once a period. Gives a death if the thread should be ended. */
  look(): ThreadDeath | undefined {
    const { beats, run } = this.#pulse;
    if (beats !== this.#beats) this.#looks.clear();
    this.#beats = beats;
    const looks = (this.#looks.get(run) ?? 0) + 1;
    this.#looks.set(run, looks);
    // The first look may have come before the block began, and the second just as it did.
    if ((looks - 2) * watchdogPeriodMs(this.#limitMs) < this.#limitMs) return undefined;
    return this.#death(
      "thread_blocked",
      `The job held its thread for longer than the limit of ${formatDuration(this.#limitMs)}. ` +
        "Move heavy work to job.invokeAsTaskAndWait, break it up with job.giveWay, or raise --block-limit.",
    );
  }

  /** For a thread that has ended by itself. */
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
    const { run } = this.#pulse;
    return { code, message, run: run === NO_RUN ? undefined : run };
  }
}

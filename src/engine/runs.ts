import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { Channel } from "../platform/channel.js";
import { TurnoverMap } from "../platform/turnover-map.js";
import type { Job } from "./job.js";

/** The most input and journal text that is loaded at once. One job is always let in, whatever its size. */
const MOST_LOADED_SIZE = 256 * 1024 * 1024;

export interface Thread {
  readonly channel: Channel<EngineToRunner, RunnerToEngine>;
  /** How many of its messages have been taken into a commit. */
  taken: number;
  runs: number;
  /** How many runs it has ever had. */
  loads: number;
  /** Whether it is the thread for suspects, which runs nothing else. */
  readonly isQuarantine: boolean;
}

export interface Run {
  readonly number: number;
  readonly job: Job;
  readonly thread: Thread;
  readonly size: number;
  /** How many notices and cancels it has been sent. */
  told: number;
  isHalting: boolean;
}

// Across all nodes of this thread's life, so that a message from before a failed commit matches no later run.
let lastNumber = 0;

/** The jobs that this node has in memory. A run holds a slot unless it is idle. */
export class Runs {
  readonly #threads: ReadonlySet<Thread>;
  readonly #slots: number;
  readonly #byNumber = new TurnoverMap<number, Run>();
  readonly #byJob = new TurnoverMap<string, Run>();
  /** Runs whose every branch waits, each with the time since when, oldest first. */
  readonly idle = new Map<Run, number>();
  /** Slots that are kept free for suspects. */
  reservedSlots = 0;
  #size = 0;

  constructor(threads: ReadonlySet<Thread>, slots: number) {
    this.#threads = threads;
    this.#slots = slots;
  }

  get count(): number {
    return this.#byNumber.size;
  }

  get freeSlots(): number {
    return this.#leastBusy(false) ? this.#slots - this.reservedSlots - (this.count - this.idle.size) : 0;
  }

  /** How much more text may be loaded. */
  get freeSize(): number {
    return MOST_LOADED_SIZE - this.#size;
  }

  all(): Run[] {
    return [...this.#byNumber.values()];
  }

  byNumber(number: number): Run | undefined {
    return this.#byNumber.get(number);
  }

  job(id: string): Job | undefined {
    return this.#byJob.get(id)?.job;
  }

  /** Puts the job on the thread that has the fewest. */
  add(job: Job): Run {
    const isSuspect = job.row.suspicion?.company !== undefined;
    const thread = (isSuspect && this.#leastBusy(true)) || this.#leastBusy(false);
    if (!thread) throw new Error("A job was started with no thread to run it.");

    const run: Run = { number: ++lastNumber, job, thread, size: job.row.size, told: 0, isHalting: false };
    job.run = run;
    thread.runs++;
    thread.loads++;
    this.#size += run.size;
    this.#byNumber.set(run.number, run);
    this.#byJob.set(job.row.id, run);
    return run;
  }

  remove(run: Run): void {
    run.job.run = undefined;
    run.thread.runs--;
    this.#size -= run.size;
    this.#byNumber.delete(run.number);
    this.#byJob.delete(run.job.row.id);
    this.idle.delete(run);
  }

  #leastBusy(isQuarantine: boolean): Thread | undefined {
    let thread: Thread | undefined;
    for (const each of this.#threads)
      if (each.isQuarantine === isQuarantine && (!thread || each.runs < thread.runs)) thread = each;
    return thread;
  }
}

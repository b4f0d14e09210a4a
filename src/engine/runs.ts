// The engine's view of its coroutine threads, and of the jobs that are loaded on them.
import { getHeapStatistics } from "node:v8";
import type { JobRow } from "../model/job.js";
import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { Channel } from "../platform/channel.js";
import { TurnoverMap } from "../platform/turnover-map.js";
import { TrackedJob } from "./tracked-job.js";

const HEAP_BYTES = getHeapStatistics().heap_size_limit;
/**
 * The most input and journal text that is loaded at once. One job is always let in, whatever its size. Parsed, text can
 * take ten times the room, and thirty if it is all brackets. One batch of that would fill a small heap.
 */
const MAX_LOADED_SIZE = Math.min(256 * 1024 * 1024, HEAP_BYTES / (HEAP_BYTES < 2 * 1024 ** 3 ? 40 : 16));

export interface RunnerThread {
  readonly channel: Channel<EngineToRunner, RunnerToEngine>;
  /** How many of its messages have been taken into a commit. */
  messagesTaken: number;
  runs: number;
  /** How many runs it has ever had. */
  loads: number;
  /** Whether it is the thread for suspects, which runs nothing else. */
  readonly isQuarantine: boolean;
}

export interface RunHandle {
  readonly number: number;
  job: TrackedJob;
  readonly thread: RunnerThread;
  /** The room that is counted for it: the size of its job when it was loaded, or last resized. */
  size: number;
  /** How many job messages and cancels it has been sent. */
  messagesSent: number;
  isHalting: boolean;
  /** Set if it was started as a suspect: the most suspects that may run while it does, itself included. */
  company?: number;
}

// Shared by all sessions, so that a message from before a failed commit matches no later run.
let lastNumber = 0;

/** The jobs that this node has in memory. A run holds a slot unless it is idle. */
export class LoadedRuns {
  readonly #threads: ReadonlySet<RunnerThread>;
  readonly #slots: number;
  readonly #maxSize: number;
  readonly #byNumber = new TurnoverMap<number, RunHandle>();
  readonly #byJob = new TurnoverMap<string, RunHandle>();
  /** Runs whose every branch waits, each with the time when it became idle, oldest first. */
  readonly idle = new Map<RunHandle, number>();
  /** Slots that are kept free for suspects. */
  reservedSlots = 0;
  #size = 0;
  /** Undoes the changes of the commit under way, last first. */
  #undo: (() => void)[] = [];

  constructor(threads: ReadonlySet<RunnerThread>, slots: number, maxSize = MAX_LOADED_SIZE) {
    this.#threads = threads;
    this.#slots = slots;
    this.#maxSize = maxSize;
  }

  /** The number of runs, idle ones included. */
  get count(): number {
    return this.#byNumber.size;
  }

  /** How many more jobs may run. It is zero while there is no thread to run them. */
  get freeSlots(): number {
    return this.#leastBusy(false) ? this.#slots - this.reservedSlots - (this.count - this.idle.size) : 0;
  }

  /** How much more text may be loaded. */
  get freeSize(): number {
    return this.#maxSize - this.#size;
  }

  /** Gives a copy of the list of runs, so that the caller may remove runs as it goes. */
  all(): RunHandle[] {
    return [...this.#byNumber.values()];
  }

  /** Gives the run, unless it has been removed. */
  byNumber(number: number): RunHandle | undefined {
    return this.#byNumber.get(number);
  }

  /** Gives the job with this id, if it is loaded. */
  job(id: string): TrackedJob | undefined {
    return this.#byJob.get(id)?.job;
  }

  /** Makes a run for the job on the thread that has the fewest. A suspect goes to the quarantine thread, if any. */
  add(job: TrackedJob): RunHandle {
    const isSuspect = job.row.suspicion?.company !== undefined;
    const thread = (isSuspect && this.#leastBusy(true)) || this.#leastBusy(false);
    if (!thread) throw new Error("A job was started with no thread to run it.");

    const run: RunHandle = {
      number: ++lastNumber,
      job,
      thread,
      size: job.row.size,
      messagesSent: 0,
      isHalting: false,
    };
    thread.loads++;
    this.#insert(run);
    this.#undo.push(() => {
      thread.loads--;
      this.#delete(run);
    });
    return run;
  }

  /** Forgets the run and frees its slot. It sends nothing to the run's thread. */
  remove(run: RunHandle): void {
    this.#delete(run);
    this.#undo.push(() => this.#insert(run));
  }

  /** Counts the run at the size that its job has grown to, if there is room for that. Says whether there was. */
  tryResize(run: RunHandle): boolean {
    const growth = run.job.row.size - run.size;
    if (growth > this.freeSize) return false;
    run.size += growth;
    this.#size += growth;
    return true;
  }

  /** Counts a job message or a cancel that is being sent to the run. */
  countMessage(run: RunHandle): void {
    run.messagesSent++;
    this.#undo.push(() => run.messagesSent--);
  }

  /** For when a commit is on disk: its changes stand. */
  keepChanges(): void {
    this.#undo = [];
  }

  /**
   * For when a commit has not taken place. Its threads never heard of it, so this puts back the runs that they have.
   * The rows of those runs are then out of date, until `reload`.
   */
  undoChanges(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }

  /** Gives a run its job's row as the store has it. */
  reload(run: RunHandle, row: JobRow, now: number): void {
    run.job = new TrackedJob(row, true);
    run.job.run = run;
    this.idle.delete(run);
    if (row.state !== "running") this.idle.set(run, now);
  }

  #insert(run: RunHandle): void {
    run.job.run = run;
    run.thread.runs++;
    this.#size += run.size;
    this.#byNumber.set(run.number, run);
    this.#byJob.set(run.job.row.id, run);
  }

  #delete(run: RunHandle): void {
    run.job.run = undefined;
    run.thread.runs--;
    this.#size -= run.size;
    this.#byNumber.delete(run.number);
    this.#byJob.delete(run.job.row.id);
    this.idle.delete(run);
  }

  #leastBusy(isQuarantine: boolean): RunnerThread | undefined {
    let thread: RunnerThread | undefined;
    for (const each of this.#threads)
      if (each.isQuarantine === isQuarantine && (!thread || each.runs < thread.runs)) thread = each;
    return thread;
  }
}

import { setTimeout as sleep } from "node:timers/promises";
import type { ModulesHandle } from "../../loader/modules.js";
import type { ThreadStats } from "../../model/stats.js";
import { BucketHistogram } from "../../platform/bucket-histogram.js";
import { systemClock } from "../../platform/clock.js";
import { Histogram } from "../../platform/histogram.js";
import type { Log } from "../../platform/log.js";
import type { ServiceConfig } from "../config.js";
import type { ServiceLog } from "../logger.js";
import type { PostSpans } from "../tracing/span-data.js";
import { type CoroutineSettings, CoroutineWorker } from "./coroutine-worker.js";
import type { EngineThread } from "./engine-thread.js";
import type { ChannelHandle } from "./queue-channel.js";

const PAUSE_AFTER_FAILED_START_MS = 1000;

/** Keeps the coroutine threads running, and one more for suspects while the engine wants it. */
export class CoroutineThreads {
  /** A histogram for each thread's slot. A replacement thread keeps writing to its predecessor's. */
  readonly cycles: Histogram[];
  /** Likewise for the lag of their event loops. */
  readonly lags: BucketHistogram[];
  readonly #slots: CoroutineSettings[];
  readonly #quarantineSlot: CoroutineSettings;
  readonly #engine: EngineThread;
  readonly #log: Log;
  readonly #isServiceStopping: () => boolean;
  readonly #onSpans: PostSpans | undefined;
  readonly #workers = new Set<CoroutineWorker>();
  /** The slots whose thread has died, and whose replacement has failed to start or is overdue. */
  readonly #unfilled = new Set<CoroutineSettings>();
  #quarantine: CoroutineWorker | "starting" | undefined;
  #lastId = 0;
  #isStopping = false;

  constructor(
    config: ServiceConfig,
    modules: ModulesHandle,
    engine: EngineThread,
    log: ServiceLog,
    isServiceStopping: () => boolean,
    onSpans?: PostSpans,
  ) {
    const slot = (isQuarantine: boolean): CoroutineSettings => ({
      modules,
      taskThreads: Math.ceil(config.taskThreads / config.threads),
      blockLimitMs: config.blockLimit,
      allowHosts: config.allowHosts,
      publicUrl: config.publicUrl,
      token: config.token,
      logLevel: log.threshold,
      isQuarantine,
      cycles: new Histogram().handle,
      lag: new BucketHistogram().handle,
    });
    this.#slots = Array.from({ length: config.threads }, () => slot(false));
    this.#quarantineSlot = slot(true);
    this.cycles = [...this.#slots, this.#quarantineSlot].map(({ cycles }) => new Histogram(cycles));
    this.lags = [...this.#slots, this.#quarantineSlot].map(({ lag }) => new BucketHistogram(lag));
    this.#onSpans = onSpans;
    this.#engine = engine;
    this.#log = log;
    this.#isServiceStopping = isServiceStopping;
    engine.onQuarantine((isWanted) => {
      if (isWanted) void this.#runQuarantine();
      else if (this.#quarantine !== "starting") void this.#quarantine?.stop();
    });
  }

  /** False if every thread is gone, with no replacement in sight. */
  get canRunJobs(): boolean {
    return this.#slots.some((slot) => !this.#unfilled.has(slot));
  }

  /** Starts the threads, and resolves when all have loaded the job modules. From then on any that dies is replaced. */
  async start(): Promise<void> {
    await Promise.all(this.#slots.map(async (slot) => void this.#keepFilled(slot, await this.#launch(slot))));
  }

  /** Ends every thread, once it has disposed of its context, and starts no replacement. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([...this.#workers].map((worker) => worker.stop()));
  }

  /** Terminates each thread that a job has blocked past `--block-limit`. Call it once in each watchdog period. */
  endBlocked(): void {
    for (const worker of this.#workers) worker.endIfBlocked();
  }

  /** Measures how busy each thread has been since the last call, for `stats`. */
  sampleUtilization(): void {
    for (const worker of this.#workers) worker.sampleUtilization();
  }

  /** Gives the figures of each live thread. */
  stats(): ThreadStats[] {
    return [...this.#workers].map(({ stats }) => stats);
  }

  /** Gives each live thread's channel to the engine, so that its queues' lengths can be read. */
  queues(): { id: number; channel: ChannelHandle }[] {
    return [...this.#workers];
  }

  async #launch(slot: CoroutineSettings): Promise<CoroutineWorker> {
    const worker = new CoroutineWorker(
      ++this.#lastId,
      slot,
      this.#log,
      this.#isServiceStopping,
      this.#onSpans,
    );
    const { id: thread, enginesEnd: channel } = worker;
    this.#workers.add(worker);
    void worker.lost.then(() => this.#workers.delete(worker));
    try {
      await worker.ready;
    } catch (error) {
      await worker.end();
      throw error;
    }
    this.#engine.post({ kind: "attach", thread, channel, isQuarantine: slot.isQuarantine });
    void worker.lost.then((death) => {
      if (death) this.#log("error", "A coroutine thread has died", { thread, cause: death.code });
      this.#engine.post({ kind: "detach", thread, death });
    });
    return worker;
  }

  async #tryToLaunch(slot: CoroutineSettings): Promise<CoroutineWorker | undefined> {
    // A slow module is reported but not cut short, or one that always needs so long would never load.
    const cancelAlarm = systemClock.alarm(systemClock.now() + slot.blockLimitMs, () => {
      this.#unfilled.add(slot);
      this.#log("error", "A new coroutine thread is still loading the job modules");
    });
    try {
      const worker = await this.#launch(slot).finally(cancelAlarm);
      this.#unfilled.delete(slot);
      return worker;
    } catch (err) {
      this.#unfilled.add(slot);
      if (!this.#isStopping) this.#log("error", "A coroutine thread could not start", { err });
      return sleep(PAUSE_AFTER_FAILED_START_MS, undefined, { ref: false });
    }
  }

  async #keepFilled(slot: CoroutineSettings, first: CoroutineWorker): Promise<void> {
    await first.lost;
    while (!this.#isStopping) await (await this.#tryToLaunch(slot))?.lost;
  }

  /**
   * Runs the quarantine thread. It is not replaced if it dies: the engine asks again for as long as it has suspects.
   */
  async #runQuarantine(): Promise<void> {
    if (this.#quarantine || this.#isStopping) return;
    this.#quarantine = "starting";
    this.#quarantine = await this.#tryToLaunch(this.#quarantineSlot);
    await this.#quarantine?.lost;
    this.#quarantine = undefined;
  }
}

import type { EventLoopUtilization } from "node:perf_hooks";
import { LockFreeItem, type LockFreeItemHandle } from "../../concurrency/index.js";
import { CONTAINED_HEAP } from "../../concurrency/tasks/heap-limits.js";
import type { ModulesHandle } from "../../loader/modules.js";
import type { ThreadStats, ThreadStatus } from "../../model/stats.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import type { Log } from "../../platform/log.js";
import { Heartbeat } from "../../runner/heartbeat.js";
import type { PostSpans } from "../tracing/span-data.js";
import { forwardSpans, type Started, startWorker } from "./control.js";
import { requestDisposal } from "./disposal.js";
import { type ChannelHandle, channelHandles } from "./queue-channel.js";
import { answerStopChecks } from "./stop-check.js";
import { Watchdog } from "./watchdog.js";

const STATUS_BYTES = 1024;

export interface CoroutineSettings {
  modules: ModulesHandle;
  taskThreads: number;
  allowHosts: string[];
  /** These two are for signal URLs. */
  publicUrl: string | undefined;
  token: string | undefined;
  blockLimitMs: number;
  /** For what tasks log. */
  logLevel: string;
  /** Whether it is the thread for suspects. */
  isQuarantine: boolean;
  cycles: SharedArrayBuffer;
  lag: SharedArrayBuffer;
}

export interface CoroutineData extends CoroutineSettings {
  channel: ChannelHandle;
  status: LockFreeItemHandle;
  heartbeat: SharedArrayBuffer;
  isTracing: boolean;
}

export interface CoroutineReady {
  /** Whether the set-up has a `dispose`. */
  mustDispose: boolean;
}

/** The HTTP thread's handle on one coroutine thread. Each has new queues, so nothing of a dead thread lingers. */
export class CoroutineWorker {
  readonly id: number;
  readonly channel: ChannelHandle;
  readonly enginesEnd: ChannelHandle;
  /** Resolves when it has loaded the job modules, and made its context. */
  readonly ready: Promise<void>;
  /** Resolves when it can run no more jobs: with how it died, or with undefined if it was stopped on purpose. */
  readonly lost: Promise<ThreadDeath | undefined>;
  readonly #started: Started<CoroutineReady>;
  readonly #log: Log;
  #mustDispose = false;
  readonly #watchdog: Watchdog;
  readonly #status = new LockFreeItem<ThreadStatus>(
    { status: "starting", coroutines: 0, cycles: 0 },
    { bytes: STATUS_BYTES },
  );
  #lose: (death: ThreadDeath | undefined) => void = () => {};
  #lastSample: EventLoopUtilization | undefined;
  #utilization = 0;

  constructor(
    id: number,
    settings: CoroutineSettings,
    log: Log,
    isStopping: () => boolean,
    onSpans?: PostSpans,
  ) {
    const heartbeat = new Heartbeat();
    this.id = id;
    [this.channel, this.enginesEnd] = channelHandles();
    const data: CoroutineData = {
      ...settings,
      channel: this.channel,
      status: this.#status.handle,
      heartbeat: heartbeat.handle,
      isTracing: onSpans !== undefined,
    };
    this.#started = startWorker(new URL("./coroutine-main.js", import.meta.url), data, log, CONTAINED_HEAP);
    forwardSpans(this.#started, onSpans);
    answerStopChecks(this.#started.worker, isStopping);
    this.#watchdog = new Watchdog(heartbeat, settings.blockLimitMs);
    this.#log = log;
    this.ready = this.#started.ready.then(({ mustDispose }) => {
      this.#mustDispose = mustDispose;
    });
    this.lost = new Promise((resolve) => {
      this.#lose = resolve;
    });
    void this.#started.ended.then((reason) => this.#lose(this.#watchdog.explain(reason)));
  }

  /** The status that the thread last published, with its last sampled utilization. */
  get stats(): ThreadStats {
    return { id: this.id, ...this.#status.data, utilization: this.#utilization };
  }

  /** Terminates the thread if the watchdog finds it blocked. Call it once in each watchdog period. */
  endIfBlocked(): void {
    if (this.#status.data.status === "starting") return;
    const death = this.#watchdog.check();
    if (death) void this.end(death);
  }

  /** Terminates the thread. `lost` resolves at once, since a native call such as `execSync` delays the thread's end. */
  async end(death?: ThreadDeath): Promise<void> {
    this.#lose(death);
    await this.#started.worker.terminate();
  }

  /** Terminates the thread once it has disposed of its context. It must have no runs left. */
  async stop(): Promise<void> {
    this.#lose(undefined);
    if (this.#mustDispose) await requestDisposal(this.#started, this.#log);
    await this.end();
  }

  /** Measures how busy its event loop has been since the last call. */
  sampleUtilization(): void {
    const { performance } = this.#started.worker;
    const sample = performance.eventLoopUtilization();
    const { utilization } = performance.eventLoopUtilization(sample, this.#lastSample);
    this.#utilization = Math.round(Math.min(Math.max(utilization || 0, 0), 1) * 1000) / 1000;
    this.#lastSample = sample;
  }
}

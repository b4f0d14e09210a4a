import type { EventLoopUtilization } from "node:perf_hooks";
import { LockFreeItem, type LockFreeItemHandle } from "../../concurrency/index.js";
import { CONTAINED_HEAP } from "../../concurrency/tasks/heap-limits.js";
import type { ThreadStats, ThreadStatus } from "../../model/stats.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import type { Log } from "../../platform/log.js";
import { Heartbeat } from "../../runner/heartbeat.js";
import { type Started, startWorker } from "./control.js";
import { type ChannelHandle, channelHandles } from "./queue-channel.js";
import { Watchdog } from "./watchdog.js";

const STATUS_BYTES = 1024;

export interface CoroutineSettings {
  modules: string[];
  taskThreads: number;
  allowHosts: string[];
  blockLimitMs: number;
  /** Whether it is the thread for suspects. */
  isQuarantine: boolean;
  cycles: SharedArrayBuffer;
}

export interface CoroutineData extends CoroutineSettings {
  channel: ChannelHandle;
  status: LockFreeItemHandle;
  heartbeat: SharedArrayBuffer;
}

/** One coroutine thread, as the HTTP thread holds it. Its queues are its own, so nothing of a dead thread lingers. */
export class CoroutineWorker {
  readonly id: number;
  readonly channel: ChannelHandle;
  readonly enginesEnd: ChannelHandle;
  /** Resolves when it has loaded the job modules. */
  readonly ready: Promise<void>;
  /** Resolves when it is of no more use: with its death, unless it was dismissed. */
  readonly lost: Promise<ThreadDeath | undefined>;
  readonly #started: Started<void>;
  readonly #watchdog: Watchdog;
  readonly #status = new LockFreeItem<ThreadStatus>(
    { status: "starting", coroutines: 0, cycles: 0 },
    { bytes: STATUS_BYTES },
  );
  #lose: (death: ThreadDeath | undefined) => void = () => {};
  #lastSample: EventLoopUtilization | undefined;
  #utilization = 0;

  constructor(id: number, settings: CoroutineSettings, log: Log) {
    const heartbeat = new Heartbeat();
    this.id = id;
    [this.channel, this.enginesEnd] = channelHandles();
    const data: CoroutineData = {
      ...settings,
      channel: this.channel,
      status: this.#status.handle,
      heartbeat: heartbeat.handle,
    };
    this.#started = startWorker(new URL("./coroutine-main.js", import.meta.url), data, log, CONTAINED_HEAP);
    this.#watchdog = new Watchdog(heartbeat, settings.blockLimitMs);
    this.ready = this.#started.ready;
    this.lost = new Promise((resolve) => {
      this.#lose = resolve;
    });
    void this.#started.ended.then((reason) => this.#lose(this.#watchdog.explain(reason)));
  }

  get stats(): ThreadStats {
    return { id: this.id, ...this.#status.data, utilization: this.#utilization };
  }

  endIfBlocked(): void {
    if (this.#status.data.status === "starting") return;
    const death = this.#watchdog.check();
    if (death) void this.end(death);
  }

  /** It is lost at once, because a thread that is inside a native call, such as `execSync`, ends only after that. */
  async end(death?: ThreadDeath): Promise<void> {
    this.#lose(death);
    await this.#started.worker.terminate();
  }

  sampleUtilization(): void {
    const { performance } = this.#started.worker;
    const sample = performance.eventLoopUtilization();
    const { utilization } = performance.eventLoopUtilization(sample, this.#lastSample);
    this.#utilization = Math.round(Math.min(Math.max(utilization || 0, 0), 1) * 1000) / 1000;
    this.#lastSample = sample;
  }
}

import type { EventLoopUtilization } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { LockFreeItem, type LockFreeItemHandle } from "../../concurrency/index.js";
import { Histogram } from "../../model/histogram.js";
import type { Log } from "../../model/log.js";
import type { ThreadStats, ThreadStatus } from "../../model/stats.js";
import type { ServiceConfig } from "../config.js";
import { type Started, startWorker } from "./control.js";
import type { EngineThread } from "./engine-thread.js";
import { type ChannelHandle, channelHandles } from "./queue-channel.js";

const STATUS_BYTES = 1024;
const PAUSE_AFTER_FAILED_START_MS = 1000;

export interface CoroutineData {
  modules: string[];
  taskThreads: number;
  channel: ChannelHandle;
  status: LockFreeItemHandle;
  cycles: SharedArrayBuffer;
}

interface Member extends Started<void> {
  id: number;
  channel: ChannelHandle;
  status: LockFreeItem<ThreadStatus>;
  lastSample?: EventLoopUtilization;
  utilization: number;
}

/** Keeps the coroutine threads running. A replacement gets fresh queues, so nothing of a dead thread lingers. */
export class CoroutineThreads {
  /** One for each place. A replacement writes on in its predecessor's. */
  readonly cycles: Histogram[];
  readonly #engine: EngineThread;
  readonly #modules: string[];
  readonly #taskThreads: number;
  readonly #log: Log;
  readonly #members = new Set<Member>();
  #lastId = 0;
  #isStopping = false;

  constructor(config: ServiceConfig, modules: string[], engine: EngineThread, log: Log) {
    this.cycles = Array.from({ length: config.threads }, () => new Histogram());
    this.#engine = engine;
    this.#modules = modules;
    this.#taskThreads = Math.ceil(config.taskThreads / config.threads);
    this.#log = log;
  }

  /** Resolves when every thread has loaded the job modules. */
  async start(): Promise<void> {
    await Promise.all(
      this.cycles.map(async (cycles) => {
        const member = await this.#launch(cycles);
        void this.#replaceWhenEnded(member, cycles);
      }),
    );
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([...this.#members].map(({ worker }) => worker.terminate()));
  }

  sampleUtilization(): void {
    for (const member of this.#members) {
      const { performance } = member.worker;
      const sample = performance.eventLoopUtilization();
      const { utilization } = performance.eventLoopUtilization(sample, member.lastSample);
      member.utilization = Math.round(Math.min(Math.max(utilization || 0, 0), 1) * 1000) / 1000;
      member.lastSample = sample;
    }
  }

  stats(): ThreadStats[] {
    return [...this.#members].map(({ id, status, utilization }) => ({ id, ...status.data, utilization }));
  }

  queues(): { id: number; channel: ChannelHandle }[] {
    return [...this.#members];
  }

  async #launch(cycles: Histogram): Promise<Member> {
    const [channel, enginesEnd] = channelHandles();
    const status = new LockFreeItem<ThreadStatus>(
      { status: "starting", coroutines: 0, cycles: 0 },
      { bytes: STATUS_BYTES },
    );
    const data: CoroutineData = {
      modules: this.#modules,
      taskThreads: this.#taskThreads,
      channel,
      status: status.handle,
      cycles: cycles.handle,
    };
    const started = startWorker<void>(new URL("./coroutine-main.js", import.meta.url), data, this.#log);
    const member: Member = { ...started, id: ++this.#lastId, channel, status, utilization: 0 };
    this.#members.add(member);
    void member.ended.then(() => this.#members.delete(member));
    try {
      await member.ready;
    } catch (error) {
      await member.worker.terminate();
      throw error;
    }
    this.#engine.post({ kind: "attach", thread: member.id, channel: enginesEnd });
    return member;
  }

  async #replaceWhenEnded(first: Member, cycles: Histogram): Promise<void> {
    let member: Member | undefined = first;
    while (!this.#isStopping) {
      if (member) {
        const err = await member.ended;
        if (this.#isStopping) return;
        this.#log("error", "A coroutine thread has died; its jobs go on in a new one", {
          thread: member.id,
          err,
        });
        this.#engine.post({ kind: "detach", thread: member.id });
      }
      member = await this.#launch(cycles).catch(async (err: unknown) => {
        if (!this.#isStopping) this.#log("error", "A coroutine thread could not start", { err });
        await sleep(PAUSE_AFTER_FAILED_START_MS, undefined, { ref: false });
        return undefined;
      });
    }
  }
}

import {
  AsyncLockFreeDictionary,
  type AsyncLockFreeDictionaryHandle,
  LockFreeItem,
  type LockFreeItemHandle,
} from "../../concurrency/index.js";
import type { EngineSettings } from "../../engine/deps.js";
import { Meters, type MetersHandle } from "../../engine/meters.js";
import type { TypeDurationsHandle } from "../../engine/type-durations.js";
import type { Declarations } from "../../model/declarations.js";
import type { TypeStatus } from "../../model/job-type.js";
import type { EngineToServer, ServerToEngine } from "../../model/messages/server.js";
import type { TimerStats } from "../../model/stats.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import { BucketHistogram } from "../../platform/bucket-histogram.js";
import type { Log } from "../../platform/log.js";
import type { PackedSubmit } from "../../server/packed-jobs.js";
import type { ServiceConfig } from "../config.js";
import type { PostSpans } from "../tracing/span-data.js";
import { forwardSpans, type Started, startWorker } from "./control.js";
import { type ChannelHandle, channelHandles, QueueChannel } from "./queue-channel.js";

const TYPES_BYTES = 4 * 1024 * 1024;
const TIMERS_BYTES = 4096;
/** Twice Node 20's default, so that the jobs of a large commit mostly end before a collection has to copy them. */
const YOUNG_GENERATION_MB = 96;
/** How long the last commit may take after the grace period, before the engine is given up on. */
const LAST_COMMIT_MS = 5000;

export interface EngineData {
  store: string;
  settings: EngineSettings;
  channel: ChannelHandle;
  meters: MetersHandle;
  types: AsyncLockFreeDictionaryHandle;
  timers: LockFreeItemHandle;
  lag: SharedArrayBuffer;
  isTracing: boolean;
}

export type ToEngine =
  | ({ kind: "start" } & Declarations)
  | { kind: "attach"; thread: number; channel: ChannelHandle; isQuarantine: boolean }
  | { kind: "detach"; thread: number; death: ThreadDeath | undefined }
  | ({ kind: "submit" } & PackedSubmit)
  | { kind: "stop"; graceMs: number };

export type FromEngine =
  | { kind: "started" }
  | { kind: "quarantine"; isWanted: boolean }
  | ({ kind: "typeDurations" } & TypeDurationsHandle);

/** The HTTP thread's handle on the engine thread. */
export class EngineThread {
  readonly meters = new Meters();
  readonly types = new AsyncLockFreeDictionary<string, TypeStatus>({ bytes: TYPES_BYTES });
  readonly timers = new LockFreeItem<TimerStats[]>([], { bytes: TIMERS_BYTES });
  readonly lag = new BucketHistogram();
  /** It grows as the engine meets types. */
  readonly typeDurations: TypeDurationsHandle[] = [];
  readonly queues: ChannelHandle;
  readonly channel: QueueChannel<ServerToEngine, EngineToServer>;
  readonly #started: Started<void>;

  constructor(
    { store, lease, concurrency, maxQueued, retain, allowHosts, webhookSecret }: ServiceConfig,
    log: Log,
    onSpans?: PostSpans,
  ) {
    const [ours, theirs] = channelHandles();
    this.queues = ours;
    this.channel = new QueueChannel(ours);
    const data: EngineData = {
      store,
      settings: {
        concurrency,
        maxQueued,
        retainMs: retain,
        leaseMs: lease,
        webhooks: { allowHosts, secret: webhookSecret },
      },
      channel: theirs,
      meters: this.meters.handle,
      types: this.types.handle,
      timers: this.timers.handle,
      lag: this.lag.handle,
      isTracing: onSpans !== undefined,
    };
    this.#started = startWorker(new URL("./engine-main.js", import.meta.url), data, log, {
      maxYoungGenerationSizeMb: YOUNG_GENERATION_MB,
    });
    forwardSpans(this.#started, onSpans);
    this.#started.worker.on("message", (message: FromEngine) => {
      if (message.kind === "typeDurations") this.typeDurations.push(message);
    });
  }

  /** Resolves when the store is open. */
  get ready(): Promise<void> {
    return this.#started.ready;
  }

  /** Resolves when the thread has ended, with the reason. */
  get ended(): Promise<Error> {
    return this.#started.ended;
  }

  /** Sends a control message. Commands about jobs go through `channel`. */
  post(message: ToEngine): void {
    this.#started.worker.postMessage(message);
  }

  /** Hands a large batch over without copying it. Its response comes through `channel`. */
  submitPacked(command: PackedSubmit): void {
    const message: ToEngine = { kind: "submit", ...command };
    this.channel.flush();
    this.#started.worker.postMessage(message, [command.bytes.buffer as ArrayBuffer]);
  }

  /** Calls `listener` whenever the engine asks for the quarantine thread to be started or stopped. */
  onQuarantine(listener: (isWanted: boolean) => void): void {
    this.#started.worker.on("message", (message: FromEngine) => {
      if (message.kind === "quarantine") listener(message.isWanted);
    });
  }

  /** Starts the engine with what the job modules declare, and resolves when it has published the types. */
  start(declarations: Declarations): Promise<void> {
    this.post({ kind: "start", ...declarations });
    return new Promise((resolve, reject) => {
      this.#started.worker.on("message", ({ kind }: FromEngine) => kind === "started" && resolve());
      void this.ended.then(reject);
    });
  }

  /** Drains the engine and waits for its thread to end. The thread is terminated if it overruns `graceMs` by much. */
  async stop(graceMs: number): Promise<void> {
    const { worker } = this.#started;
    this.channel.flush();
    this.post({ kind: "stop", graceMs });
    const timeout = setTimeout(
      () => void worker.terminate(),
      Math.min(graceMs + LAST_COMMIT_MS, 2 ** 31 - 1),
    );
    await this.ready.catch(() => worker.terminate());
    await this.ended;
    clearTimeout(timeout);
    this.channel.poll();
    this.channel.close();
  }
}

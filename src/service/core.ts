import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import { Catalog } from "../loader/catalog.js";
import { declarationsOf } from "../loader/declarations.js";
import { JobModules } from "../loader/job-modules.js";
import { checkFailureHook, loadCatalog } from "../loader/load-catalog.js";
import { warnIfSlow } from "../loader/slow-load.js";
import type { TypeStatus } from "../model/job-type.js";
import { AddressGuard } from "../outbound/address-guard.js";
import type { Log } from "../platform/log.js";
import { ByteBudget } from "../server/byte-budget.js";
import { EngineClient } from "../server/engine-client.js";
import type { Core, Phase } from "../server/routing.js";
import { SqlIntake } from "../server/sql-submissions/intake.js";
import { Hub } from "../server/watch/hub.js";
import { openReader, protectLocks } from "../store/open.js";
import type { StoreReader } from "../store/reader.js";
import type { ServiceConfig } from "./config.js";
import type { ServiceLog } from "./logger.js";
import { MetricsCollector } from "./metrics.js";
import { checkWebhookSecret } from "./setting-checks.js";
import { StatsCollector } from "./stats.js";
import { BodyThread } from "./threads/body-thread.js";
import { CoroutineThreads } from "./threads/coroutine-threads.js";
import { EngineThread } from "./threads/engine-thread.js";
import { keepLoopsInterruptible } from "./threads/interruptible.js";
import { watchdogPeriodMs } from "./threads/watchdog.js";
import { Timers } from "./timers.js";
import { openSpanSender } from "./tracing/settings.js";
import type { SpanSender } from "./tracing/span-sender.js";

const SAMPLE_MS = 1000;
const SUBMISSIONS_MS = 250;
const KEEP_ALIVE_MS = 15_000;
const THREAD_STILL_STARTING =
  "A thread is still starting. The set-up's `context`, or a top-level await in a job module, has not ended there";

/** One node's threads and the wiring between them: the service without its HTTP server. */
export class ServiceCore implements Core {
  phase: Phase = "starting";
  isLeaving = false;
  catalog = new Catalog();
  readonly started: Promise<void>;
  /** Resolves only if the engine's thread dies, after which the node is of no use. */
  readonly failure: Promise<Error>;
  readonly modules: JobModules;
  readonly engine: EngineClient;
  readonly budget = new ByteBudget();
  readonly bodyThread: BodyThread;
  readonly reader: StoreReader;
  readonly hub: Hub;
  readonly types: AsyncLockFreeDictionary<string, TypeStatus>;
  readonly stats: StatsCollector;
  readonly metrics: MetricsCollector;
  readonly sqlIntake: SqlIntake | undefined;

  readonly #config: ServiceConfig;
  readonly #log: Log;
  readonly #engineThread: EngineThread;
  readonly #threads: CoroutineThreads;
  readonly #spans: SpanSender | undefined;
  readonly #timers = new Timers();
  #endStarting = (): void => {};
  #draining: Promise<void> | undefined;
  #lockKeeper: ReturnType<typeof protectLocks> | undefined;

  /** Starts the engine's thread, and resolves once the store is open. No job runs before `start`. */
  static async open(config: ServiceConfig, log: ServiceLog): Promise<ServiceCore> {
    const warning = checkWebhookSecret(config);
    if (warning) log("warn", warning);
    const modules = new JobModules(config.jobs);
    const spans = await openSpanSender(config, log);
    const engineThread = new EngineThread(config, log, spans?.add);
    try {
      await engineThread.ready;
      return new ServiceCore(config, log, modules, engineThread, await openReader(config.store), spans);
    } catch (error) {
      await engineThread.stop(0);
      throw error;
    }
  }

  private constructor(
    config: ServiceConfig,
    log: ServiceLog,
    modules: JobModules,
    engine: EngineThread,
    reader: StoreReader,
    spans: SpanSender | undefined,
  ) {
    this.#config = config;
    this.#log = log;
    this.modules = modules;
    this.#engineThread = engine;
    const isStopping = (): boolean => this.isLeaving || this.phase === "draining";
    this.#threads = new CoroutineThreads(config, modules.handle, engine, log, isStopping, spans?.add);
    this.#spans = spans;
    this.reader = reader;
    this.types = engine.types;
    this.engine = new EngineClient(engine.channel, this.budget, (command) => engine.submitPacked(command));
    this.bodyThread = new BodyThread(() => this.catalog, modules.handle, config.allowHosts, log);
    this.engine.onPrograms = (change) => this.catalog.programs.update(change);
    this.sqlIntake =
      reader.submissions &&
      new SqlIntake(reader.submissions, { core: this, guard: new AddressGuard(config.allowHosts) }, log);
    this.hub = new Hub(this.engine, reader, (id) => this.sqlIntake?.resolve(id) ?? id);
    this.stats = new StatsCollector({
      engine,
      threads: this.#threads,
      reader,
      timers: this.#timers,
      hub: this.hub,
    });
    this.metrics = new MetricsCollector({
      stats: this.stats,
      engine,
      threads: this.#threads,
      reader,
      spans,
      limits: () => this.catalog.setup?.limits,
    });
    this.started = new Promise((resolve) => {
      this.#endStarting = resolve;
    });
    this.failure = new Promise((resolve) => {
      void engine.ended.then((error) => this.phase !== "draining" && resolve(error));
    });
  }

  /** False if every coroutine thread is gone, with no replacement in sight. */
  get canRunJobs(): boolean {
    return this.#threads.canRunJobs;
  }

  /** Loads the job modules on every thread. No job runs before they all have. */
  async start(): Promise<void> {
    if (this.phase === "starting") this.#lockKeeper = protectLocks(this.#config.store, this.#log);
    const threads = this.#threads.start();
    // This thread's error is the one to show, if they all have one.
    threads.catch(() => {});
    this.catalog = await this.modules.load(this.#log, (files, importFile) =>
      loadCatalog(files, [], importFile),
    );
    checkFailureHook(this.catalog);
    const declarations = declarationsOf(this.catalog);
    await warnIfSlow(threads, () => this.#log("warn", THREAD_STILL_STARTING));
    await this.#lockKeeper;
    // Not sooner: a thread that starts after a flag has changed must compile Node's own modules afresh.
    keepLoopsInterruptible();
    if (this.phase !== "starting") return;
    await this.#engineThread.start(declarations);
    // If the store fails now, the programs come with its first good commit.
    await this.engine.request("readPrograms", {}).catch(() => {});
    if (this.phase !== "starting") return;
    this.#startTimers();
    this.phase = "running";
    this.#endStarting();
  }

  /** Takes no more writes, lets the tasks in flight finish, and ends every watcher. Reads continue until `close`. */
  drain(): Promise<void> {
    this.#draining ??= this.#drain();
    return this.#draining;
  }

  /** Drains, if that has not happened yet, closes the store's reader, and sends the last spans. */
  async close(): Promise<void> {
    await this.drain();
    await (await this.#lockKeeper)?.();
    await this.bodyThread.close();
    await this.reader.close();
    this.metrics.close();
    await this.#spans?.close();
  }

  async #drain(): Promise<void> {
    this.phase = "draining";
    this.engine.close();
    this.#endStarting();
    await this.#engineThread.stop(this.#config.grace);
    this.engine.failPending();
    this.#timers.stop();
    this.hub.close();
    await this.#threads.stop();
  }

  #startTimers(): void {
    this.#timers.every("sampling", SAMPLE_MS, () => {
      this.stats
        .sample()
        .catch((err: unknown) => this.#log("debug", "No stats sample could be taken", { err }));
    });
    this.#timers.every("watchdog", watchdogPeriodMs(this.#config.blockLimit), () =>
      this.#threads.endBlocked(),
    );
    this.#timers.every("keep-alive", KEEP_ALIVE_MS, () => this.hub.keepAlive());
    if (this.sqlIntake) this.#timers.every("submissions", SUBMISSIONS_MS, () => this.sqlIntake?.poll());
  }
}

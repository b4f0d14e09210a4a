// A coroutine thread's entry point.
import { workerData } from "node:worker_threads";
import { LockFreeItem, SystemTimer, TaskPool } from "../../concurrency/index.js";
import { loadCatalog } from "../../loader/load-catalog.js";
import { joinModules } from "../../loader/modules.js";
import type { ThreadStatus } from "../../model/stats.js";
import { TokenSigner } from "../../model/token.js";
import { BucketHistogram } from "../../platform/bucket-histogram.js";
import { systemClock } from "../../platform/clock.js";
import { Histogram } from "../../platform/histogram.js";
import { sampleLoopLag } from "../../platform/loop-lag.js";
import { Heartbeat } from "../../runner/heartbeat.js";
import { Runner } from "../../runner/runner.js";
import { ThreadSetup } from "../../runner/setup.js";
import { taskLoggers } from "../../runner/task-log.js";
import { Tracker } from "../../runner/tracker.js";
import { openThreadTracer } from "../tracing/settings.js";
import { logToParent, spansToParent, startUp } from "./control.js";
import type { CoroutineData, CoroutineReady } from "./coroutine-worker.js";
import { closeSetup, onDisposal } from "./disposal.js";
import { PoolThreads } from "./pool-threads.js";
import { QueueChannel } from "./queue-channel.js";
import { stopCheck } from "./stop-check.js";
import { catchUncaughtErrors } from "./uncaught-errors.js";
import { watchdogPeriodMs } from "./watchdog.js";

const data: CoroutineData = workerData;

await startUp(async (): Promise<CoroutineReady> => {
  const status = LockFreeItem.from<ThreadStatus>(data.status);
  const cycles = new Histogram(data.cycles);
  const heartbeat = new Heartbeat(data.heartbeat);
  const tracker = new Tracker(heartbeat);
  const catalog = await loadCatalog(joinModules(data.modules), data.allowHosts);
  const setup = catalog.setup && new ThreadSetup(catalog.setup);
  await setup?.open();
  const tracer = data.isTracing ? await openThreadTracer(spansToParent) : undefined;
  tracer?.offerToApplication();
  const poolThreads = new PoolThreads(logToParent, data.logLevel, spansToParent);
  if (setup) onDisposal(() => Promise.all([closeSetup(setup, logToParent), poolThreads.close()]));
  const runner = new Runner({
    catalog,
    setup,
    tracer,
    loggers: taskLoggers(logToParent, data.logLevel),
    publicUrl: data.publicUrl,
    signer: new TokenSigner(data.token),
    channel: new QueueChannel(data.channel),
    clock: systemClock,
    pool: {
      threads: new TaskPool({
        threads: data.taskThreads,
        keepsThreads: catalog.setup?.context !== undefined,
      }),
      entryPoint: new URL("./pool-main.js", import.meta.url),
      link: poolThreads.link,
    },
    tracker,
    overlapsStop: stopCheck(),
    onChange: () => {
      status.data = { status: "running", coroutines: runner.runs, cycles: runner.thread.cycles };
    },
  });
  runner.thread.on("cycle", (durationMs) => cycles.record(durationMs));

  const periodMs = watchdogPeriodMs(data.blockLimitMs);
  const timer = new SystemTimer(periodMs);
  timer.on("elapsed", () => {
    heartbeat.beat();
    if (!data.isQuarantine) tracker.keepToBudget(periodMs);
  });
  timer.start();
  sampleLoopLag(new BucketHistogram(data.lag));
  tracker.follow();
  catchUncaughtErrors(runner, tracker, logToParent);
  status.data = { status: "running", coroutines: 0, cycles: 0 };
  return { mustDispose: catalog.setup?.dispose !== undefined };
});

// The engine thread's entry point.
import { parentPort, workerData } from "node:worker_threads";
import { AsyncLockFreeDictionary, LockFreeItem } from "../../concurrency/index.js";
import { Engine } from "../../engine/engine.js";
import { Meters } from "../../engine/meters.js";
import { TypeDurations } from "../../engine/type-durations.js";
import { TypeRegistry } from "../../engine/type-registry.js";
import type { EngineToRunner, RunnerToEngine } from "../../model/messages/runner.js";
import type { EngineToServer, ServerToEngine } from "../../model/messages/server.js";
import type { TimerStats } from "../../model/stats.js";
import type { ThreadDeath } from "../../model/suspicion.js";
import { BucketHistogram } from "../../platform/bucket-histogram.js";
import { systemClock } from "../../platform/clock.js";
import { sampleLoopLag } from "../../platform/loop-lag.js";
import { unpackSubmit } from "../../server/packed-jobs.js";
import { openStore } from "../../store/open.js";
import { Timers } from "../timers.js";
import { openThreadTracer } from "../tracing/settings.js";
import { logToParent, spansToParent, startUp } from "./control.js";
import type { EngineData, FromEngine, ToEngine } from "./engine-thread.js";
import { startEngineTimers } from "./engine-timers.js";
import { QueueChannel } from "./queue-channel.js";

const data: EngineData = workerData;
const post = (message: FromEngine): void => parentPort?.postMessage(message);

await startUp(async (): Promise<void> => {
  const store = await openStore(data.store, data.settings.leaseMs);
  const types = new TypeRegistry(AsyncLockFreeDictionary.from(data.types));
  const server = new QueueChannel<EngineToServer, ServerToEngine>(data.channel);
  const engine = new Engine({
    store,
    types,
    clock: systemClock,
    server,
    settings: data.settings,
    meters: new Meters(data.meters),
    typeDurations: new TypeDurations((handle) => post({ kind: "typeDurations", ...handle })),
    tracer: data.isTracing ? await openThreadTracer(spansToParent) : undefined,
    log: logToParent,
    wantQuarantine: (isWanted) => post({ kind: "quarantine", isWanted }),
  });
  const timerStats = LockFreeItem.from<TimerStats[]>(data.timers);
  const timers = new Timers((stats) => {
    timerStats.data = stats;
  });
  const detachers = new Map<number, (death: ThreadDeath | undefined) => void>();

  parentPort?.on("message", async (message: ToEngine) => {
    switch (message.kind) {
      case "start":
        types.declare(message);
        await types.publish();
        engine.start();
        startEngineTimers(timers, engine, store, data.settings);
        sampleLoopLag(new BucketHistogram(data.lag));
        post({ kind: "started" });
        break;
      case "attach": {
        const channel = new QueueChannel<EngineToRunner, RunnerToEngine>(message.channel);
        const detach = engine.attach(channel, message.isQuarantine);
        detachers.set(message.thread, (death) => {
          detach(death);
          channel.close();
        });
        break;
      }
      case "detach":
        detachers.get(message.thread)?.(message.death);
        detachers.delete(message.thread);
        break;
      case "submit":
        server.deliver(unpackSubmit(message));
        break;
      case "stop":
        await engine.stop(message.graceMs);
        timers.stop();
        await store.close();
        process.exit(0);
        break;
      default:
        message satisfies never;
    }
  });
});

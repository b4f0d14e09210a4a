// A coroutine thread's entry point.
import { workerData } from "node:worker_threads";
import { LockFreeItem, TaskPool } from "../../concurrency/index.js";
import { systemClock } from "../../model/clock.js";
import { Histogram } from "../../model/histogram.js";
import type { ThreadStatus } from "../../model/stats.js";
import { Runner } from "../../runner/runner.js";
import { loadCatalog } from "../../runner/types/modules.js";
import { startUp } from "./control.js";
import type { CoroutineData } from "./coroutine-threads.js";
import { QueueChannel } from "./queue-channel.js";

const data: CoroutineData = workerData;

await startUp(async () => {
  const status = LockFreeItem.from<ThreadStatus>(data.status);
  const cycles = new Histogram(data.cycles);
  const runner = new Runner({
    catalog: await loadCatalog(data.modules),
    channel: new QueueChannel(data.channel),
    clock: systemClock,
    pool: new TaskPool({ threads: data.taskThreads }),
    onChange: () => {
      status.data = { status: "running", coroutines: runner.runs, cycles: runner.thread.cycles };
    },
  });
  runner.thread.on("cycle", (durationMs) => cycles.record(durationMs));
  status.data = { status: "running", coroutines: 0, cycles: 0 };
});

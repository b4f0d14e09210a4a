// The thread of a ThreadingTimer. It ticks until it is terminated.
import { parentPort, workerData } from "node:worker_threads";
import { CounterInt64 } from "../shared/counter-int64.js";
import { processClockMs, type TickerData } from "./threading-timer.js";
import { nextDue } from "./timer.js";

const { ticks, firstDueMs, periodMs }: TickerData = workerData;
const counter = CounterInt64.from(ticks);
const neverNotified = new Int32Array(new SharedArrayBuffer(4));

for (let dueMs = firstDueMs; ; ) {
  const nowMs = processClockMs();
  if (nowMs < dueMs) {
    Atomics.wait(neverNotified, 0, 0, dueMs - nowMs);
  } else {
    counter.increment();
    parentPort?.postMessage(Date.now());
    dueMs = nextDue(dueMs, periodMs, nowMs);
  }
}

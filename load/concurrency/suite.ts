// Compares `stepwell/concurrency` with Node's own messages and async functions, and with Effection.
import { Worker } from "node:worker_threads";
import { COMPARISON_COLUMNS, inProcessRow } from "../harness/comparison.js";
import type { RowSuite } from "../harness/suite.js";
import { throughPort, throughQueue } from "./messages.js";
import { busyBeside, switchAsyncFunctions, switchCoroutines, switchEffection } from "./switching.js";

let producer: Worker;

export default {
  columns: COMPARISON_COLUMNS,
  async before(): Promise<void> {
    producer = new Worker(new URL("./producer-thread.js", import.meta.url));
  },
  rows: {
    messages: inProcessRow({
      work: "small messages, one `enqueue` each",
      against: "one `postMessage` each",
      ours: () => throughQueue(producer, 1),
      theirs: () => throughPort(producer, 1),
      target: { min: 1.5 },
    }),
    batches: inProcessRow({
      work: "small messages, 100 to an `enqueue`",
      against: "100 to a `postMessage`",
      ours: () => throughQueue(producer, 100),
      theirs: () => throughPort(producer, 100),
    }),
    switching: inProcessRow({
      work: "switching among 10,000 coroutines",
      against: "async functions that `await`",
      ours: switchCoroutines,
      theirs: switchAsyncFunctions,
      target: { min: 1 },
    }),
    effection: inProcessRow({
      work: "switching among 10,000 coroutines",
      against: "Effection",
      ours: switchCoroutines,
      theirs: switchEffection,
      target: { min: 3 },
    }),
    waiting: inProcessRow({
      work: "a busy coroutine beside 100,000 waiting",
      against: "the busy one alone",
      ours: () => busyBeside(100_000),
      theirs: () => busyBeside(0),
      target: { min: 0.9 },
    }),
  },
  after: () => producer.terminate(),
} satisfies RowSuite;

import { availableParallelism, cpus } from "node:os";
import { Worker } from "node:worker_threads";
import { type Comparison, compare } from "./compare.js";
import { throughPort, throughQueue } from "./messages.js";
import { busyBeside, switchAsyncFunctions, switchCoroutines, switchEffection } from "./switching.js";

const producer = new Worker(new URL("./producer-thread.js", import.meta.url));

const comparisons: Comparison[] = [
  {
    work: "small messages, one `enqueue` each",
    against: "one `postMessage` each",
    ours: () => throughQueue(producer, 1),
    theirs: () => throughPort(producer, 1),
    target: 1.5,
  },
  {
    work: "the same, 100 to an `enqueue`",
    against: "100 to a `postMessage`",
    ours: () => throughQueue(producer, 100),
    theirs: () => throughPort(producer, 100),
  },
  {
    work: "switching among 10,000 coroutines",
    against: "async functions that `await`",
    ours: switchCoroutines,
    theirs: switchAsyncFunctions,
    target: 1,
  },
  { work: "the same", against: "Effection", ours: switchCoroutines, theirs: switchEffection, target: 3 },
  {
    work: "a busy coroutine beside 100,000 waiting",
    against: "the busy one alone",
    ours: () => busyBeside(100_000),
    theirs: () => busyBeside(0),
    target: 0.9,
  },
];

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
console.log("| Work | Rate | Against | Rate | Ratio (range) | Target |\n|---|---|---|---|---|---|");
for (const comparison of comparisons) {
  if (!(await compare(comparison))) process.exitCode = 1;
}
await producer.terminate();

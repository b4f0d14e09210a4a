// Runs the benchmark's jobs on BullMQ, with its worker in a process of its own. That process runs this module too.
import { fork } from "node:child_process";
import { once } from "node:events";
import { Queue, Worker } from "bullmq";
import type { Input, Peer } from "./peer.js";

const QUEUE = "jobs";
const AS_WORKER = "--worker";
const REPORT_MS = 20;

function connectionTo(url: string): { host: string; port: number } {
  const { hostname: host, port } = new URL(url);
  return { host, port: Number(port) };
}

/** Connects to the Redis at `url`, and starts the worker. */
export async function start(url: string): Promise<Peer> {
  const queue = new Queue<Input>(QUEUE, { connection: connectionTo(url) });
  let finished = 0;
  const worker = fork(new URL(import.meta.url), [AS_WORKER, url]).on("message", (count) => {
    finished = Number(count);
  });
  await Promise.all([queue.waitUntilReady(), once(worker, "message")]);
  return {
    finished: () => finished,
    submit: async (type, input) => String((await queue.add(type, input)).id),
  };
}

const [role, url = ""] = process.argv.slice(2);
if (role === AS_WORKER) {
  const options = { connection: connectionTo(url), concurrency: 100 };
  let finished = 0;
  const worker = new Worker<Input>(QUEUE, async ({ data }) => data.n + 1, options);
  worker.on("completed", () => finished++);
  process.on("disconnect", () => process.exit());
  await worker.waitUntilReady();
  setInterval(() => process.send?.(finished), REPORT_MS);
}

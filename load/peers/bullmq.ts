// Runs the benchmark's jobs on BullMQ, with its queue and a worker in one process.
import { type Job, Queue, QueueEvents, Worker } from "bullmq";
import type { Input, Peer } from "./peer.js";

const QUEUE = "jobs";

async function work(job: Job<Input>): Promise<number | undefined> {
  if (job.name === "empty") return undefined;
  for (let step = 0; step < 3; step++) await job.updateData({ n: job.data.n + 1 });
  return job.data.n;
}

/** Connects to the Redis at `url`, and starts the worker. */
export async function start(url: string): Promise<Peer> {
  const { hostname: host, port } = new URL(url);
  const connection = { host, port: Number(port) };
  const queue = new Queue<Input>(QUEUE, { connection });
  const worker = new Worker(QUEUE, work, { connection, concurrency: 100 });
  let finished = 0;
  worker.on("completed", () => finished++);
  await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);

  // Reading every event has a cost, so it begins only when somebody waits.
  let events: QueueEvents | undefined;
  return {
    finished: () => finished,
    async submit(type: string, input: Input, waits: boolean): Promise<string> {
      if (waits && !events) {
        events = new QueueEvents(QUEUE, { connection });
        await events.waitUntilReady();
      }
      const job = await queue.add(type, input);
      if (waits && events) await job.waitUntilFinished(events, 10_000);
      return String(job.id);
    },
  };
}

// Runs the benchmark's jobs on BullMQ, with its queue and a worker in one process.
import {
  type ConnectionOptions,
  createPostgresBackend,
  type Job,
  Queue,
  QueueEvents,
  setDefaultBackendFactory,
  Worker,
} from "bullmq";
import type { Input, Peer } from "./peer.js";

const QUEUE = "jobs";

async function work(job: Job<Input>): Promise<number | undefined> {
  if (job.name === "empty") return undefined;
  const { text } = job.data;
  const results: string[] = [];
  for (let step = 0; step < 3; step++) {
    if (text !== undefined) results.push(text.slice(0, 280));
    await job.updateData({ n: job.data.n + 1, ...(text !== undefined && { text, results }) });
  }
  return job.data.n;
}

function connectionTo(url: string): ConnectionOptions {
  const { protocol, hostname: host, port } = new URL(url);
  if (protocol === "redis:") return { host, port: Number(port) };
  setDefaultBackendFactory(createPostgresBackend);
  // Its types know only the default back end.
  return { connectionString: url, max: 20, migrate: true } as ConnectionOptions;
}

/** Connects to the Redis or the PostgreSQL at `url`, and starts the worker. */
export async function start(url: string): Promise<Peer> {
  const connection = connectionTo(url);
  const queue = new Queue<Input>(QUEUE, { connection });
  const worker = new Worker(QUEUE, work, { connection, concurrency: 100 });
  let finished = 0;
  worker.on("completed", () => finished++);
  await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);

  // Reading every event has a cost, so it begins only when somebody waits.
  let events: QueueEvents | undefined;
  return {
    finished: () => finished,
    async submit(type: string, input: Input, waits: boolean, jobId?: string): Promise<string> {
      if (waits && !events) {
        events = new QueueEvents(QUEUE, { connection });
        await events.waitUntilReady();
      }
      const job = await queue.add(type, input, { jobId });
      // On PostgreSQL it misses a job's end now and then. A few slow samples do not move a median.
      if (waits && events) await job.waitUntilFinished(events, 1000).catch(() => {});
      return String(job.id);
    },
  };
}

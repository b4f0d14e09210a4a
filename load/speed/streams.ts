// The speed suite's rows about streams: their delay, their rate, and what a long one costs a job that wakes.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { KEEP_IDLE_MS } from "../../src/engine/idle-runs.js";
import type { Job } from "../../src/model/wire.js";
import { compare } from "../harness/comparison.js";
import { median, perSecondSince } from "../harness/statistics.js";
import type { Action } from "../harness/suite.js";
import { call } from "../support/api.js";
import { type ServerProcess, startProcess, startService } from "../support/service.js";
import { medianWaitMs } from "./measures.js";

const PACED = { jobs: 200, chunks: 250, everyMs: 20 };
const FLOOD_CHUNKS = 300_000;
const LONG_STREAM = 1_000_000;
/** A job leaves memory only after seconds, so several are woken in each round. */
const SLEEPERS = 9;

const start = (): Promise<ServerProcess> => startService({ jobs: "load/speed/jobs" });
const submit = async (url: string, type: string, input: object): Promise<string> =>
  (await call<Job>(`${url}/jobs`, { type, input })).id;
const signal = (url: string, id: string, name: string): Promise<Job> =>
  call(`${url}/jobs/${id}/signals/${name}`, {});

async function connect(url: string): Promise<WebSocket> {
  const socket = new WebSocket(url.replace("http", "ws"));
  await once(socket, "open");
  return socket;
}

/** The 99th percentile of the time from a `write` to one websocket that watches all the jobs. Throws if a chunk is lost. */
async function delayMs(url: string): Promise<number> {
  const { jobs, chunks, everyMs } = PACED;
  const socket = await connect(`${url}/events`);
  const lastSeqs = new Map<string, number>();
  const delays: number[] = [];
  let ends = 0;
  const ended = new Promise<void>((resolve, reject) => {
    socket.on("close", () => reject(new Error("The watcher was closed.")));
    socket.on("message", (frame) => {
      const { op, stream, seq, chunk, end } = JSON.parse(String(frame));
      if (op === "subscribed") return;
      if (seq !== (lastSeqs.get(stream) ?? 0) + 1) reject(new Error(`The watcher did not expect ${frame}.`));
      lastSeqs.set(stream, seq);
      if (chunk !== undefined) delays.push((Number(process.hrtime.bigint() / 1000n) - chunk) / 1000);
      if (end !== undefined && ++ends === jobs) resolve();
    });
  });
  const ids: string[] = [];
  // The jobs begin after the last signal, and are spread over one period.
  for (let index = 0; index < jobs; index++)
    ids.push(await submit(url, "paced", { chunks, everyMs, offsetMs: 1000 + (index * everyMs) / jobs }));
  for (const id of ids) socket.send(JSON.stringify({ op: "subscribe", stream: id }));
  for (const id of ids) await signal(url, id, "go");
  await ended;
  socket.close();
  if (delays.length !== jobs * chunks)
    throw new Error(`The watcher got ${delays.length} of ${jobs * chunks} chunks.`);
  return delays.sort((a, b) => a - b)[Math.floor(delays.length * 0.99)] ?? Number.NaN;
}

/** Frames a second at one watcher, from `go` until the server closes its socket. */
async function framesPerSecond(url: string, go: () => Promise<unknown>): Promise<number> {
  let frames = 0;
  const socket = (await connect(url)).on("message", () => frames++);
  const began = performance.now();
  await Promise.all([once(socket, "close"), go()]);
  if (frames < FLOOD_CHUNKS) throw new Error(`The watcher got ${frames} frames of ${FLOOD_CHUNKS}.`);
  return perSecondSince(FLOOD_CHUNKS, began);
}

async function untilProgress(url: string, id: string, done: number): Promise<void> {
  while ((await call<Job>(`${url}/jobs/${id}`)).progress?.done !== done) await sleep(50);
}

/** The time from sending a signal until a watcher sees that the job has gone on. */
async function wakeMs(url: string, id: string): Promise<number> {
  const { nextAfter } = await call<{ nextAfter: number }>(`${url}/jobs/${id}/events`);
  const socket = await connect(`${url}/jobs/${id}/events?after=${nextAfter}`);
  const wentOn = new Promise((resolve) =>
    socket.on("message", (frame) => JSON.parse(String(frame)).event === "progress" && resolve(frame)),
  );
  await sleep(20);
  const began = performance.now();
  await Promise.all([wentOn, signal(url, id, "wake")]);
  const ms = performance.now() - began;
  socket.close();
  return ms;
}

const streamDelay: Action<{ rounds: number }> = async ({ rounds }) => {
  const service = await start();
  await compare(
    {
      work: "99th percentile delay in ms of 200 jobs' 10,000 chunks a second",
      against: "five idle `?wait` submissions, and 20 ms",
      ours: () => delayMs(service.url),
      theirs: async () => 5 * (await medianWaitMs(500)(service)) + 20,
      target: { max: 1 },
    },
    rounds,
  );
  await service.stop();
};

const streamRate: Action<{ rounds: number }> = async ({ rounds }) => {
  const [{ url, stop }, relay] = [await start(), await startProcess(["dist/load/speed/bare-relay.js"])];
  await compare(
    {
      work: "chunks a second to one watcher",
      against: "a bare `ws` relay",
      async ours() {
        const id = await submit(url, "flood", { chunks: FLOOD_CHUNKS });
        return framesPerSecond(`${url}/jobs/${id}/stream`, () => signal(url, id, "go"));
      },
      theirs: () => framesPerSecond(relay.url, () => call(`${relay.url}/?chunks=${FLOOD_CHUNKS}`, {})),
      target: { min: 0.5 },
    },
    rounds,
  );
  await Promise.all([stop(), relay.stop()]);
};

const streamWake: Action<{ rounds: number }> = async ({ rounds }) => {
  const { url, stop } = await start();
  async function sleepers(chunks: number): Promise<() => Promise<number>> {
    const ids: string[] = [];
    while (ids.length < SLEEPERS) {
      const id = await submit(url, "flood", { chunks, waits: rounds + 2 });
      await signal(url, id, "go");
      await untilProgress(url, id, 0);
      ids.push(id);
    }
    return async () => {
      // They must have left memory, so that each is loaded and replayed.
      await sleep(KEEP_IDLE_MS + 1000);
      const times: number[] = [];
      for (const id of ids) times.push(await wakeMs(url, id));
      return median(times);
    };
  }
  await compare(
    {
      work: "ms to wake a job that has streamed a million chunks",
      against: "one that has streamed none",
      ours: await sleepers(LONG_STREAM),
      theirs: await sleepers(0),
      target: { max: 1.2 },
    },
    rounds,
  );
  await stop();
};

export const streamRows = {
  "stream-delay": streamDelay,
  "stream-rate": streamRate,
  "stream-wake": streamWake,
};

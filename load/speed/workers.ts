// The speed suite's rows about remote tasks: their rate, an idle worker's delay, and what a backlog costs.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../src/client/index.js";
import type { ClaimResponse } from "../../src/model/worker-wire.js";
import { compare } from "../harness/comparison.js";
import { median } from "../harness/statistics.js";
import type { Action } from "../harness/suite.js";
import { call, submitMany, untilStats } from "../support/api.js";
import { type ServerProcess, startProcess, startService } from "../support/service.js";
import { jobsPerSecond } from "./measures.js";
import { startBullMq } from "./servers.js";

type Row = Action<{ rounds: number }>;

const IDLE_SAMPLES = 150;
/** Long enough for the worker's next poll to be parked. */
const IDLE_PAUSE_MS = 10;
const HANDED_OUT = 2000;
const PER_CLAIM = 20;

const start = (): Promise<ServerProcess> => startService({ jobs: "load/speed/jobs" });

const remote: Row = async ({ rounds }) => {
  const [service, bullMq] = [await start(), await startBullMq("bullmq-remote")];
  const worker = await startProcess(["dist/load/speed/worker-main.js", service.url]);
  await compare(
    {
      work: "jobs of one remote task a second, the worker in its own process",
      against: "BullMQ",
      ours: () => jobsPerSecond("remote", 15_000)(service),
      theirs: () => jobsPerSecond("remote", 15_000)(bullMq),
      target: { min: 1 },
    },
    rounds,
  );
  await worker.stop();
  await Promise.all([service.stop(), bullMq.stop()]);
};

/** The median time from a submission with `?wait` until `reachedAt`, which by default is that of the response. */
async function idleMs(
  url: string,
  type: string,
  reachedAt = (): number => performance.now(),
): Promise<number> {
  const options = { method: "POST", agent: new Agent({ keepAlive: true }) };
  const times: number[] = [];
  while (times.length < IDLE_SAMPLES) {
    await sleep(IDLE_PAUSE_MS);
    const began = performance.now();
    const sent = request(`${url}/jobs?wait=10s`, options).end(JSON.stringify({ type, input: { n: 1 } }));
    const [response] = await once(sent, "response");
    await once(response.resume(), "end");
    if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}.`);
    times.push(reachedAt() - began);
  }
  options.agent.destroy();
  return median(times);
}

const remoteIdle: Row = async ({ rounds }) => {
  const { url, stop } = await start();
  let calledAt = 0;
  const worker = new Client({ url }).work("work", () => {
    calledAt = performance.now();
  });
  await compare(
    {
      work: "median ms from a submission to an idle worker's handler",
      against: "an empty job's `?wait`",
      ours: () => idleMs(url, "remote", () => calledAt),
      theirs: () => idleMs(url, "empty"),
      target: { max: 2 },
    },
    rounds,
  );
  await worker.stop();
  await stop();
};

/** Fills the queue up to `waiting`, and gives the time that each of the next tasks takes to claim and complete. */
async function handOutUs(service: ServerProcess, type: string, waiting: number): Promise<number> {
  const { url } = service;
  const { jobs } = await untilStats(url, ({ jobs }) => jobs.queued + jobs.running === 0);
  for (let count = jobs.waiting; count < waiting; ) {
    const goal = Math.min(count + 10_000, waiting);
    await submitMany(service, goal - count, (n) => ({ type, input: { n } }));
    count = (await untilStats(url, ({ jobs }) => jobs.waiting >= goal)).jobs.waiting;
  }
  const began = performance.now();
  let results: { id: string }[] = [];
  for (let left = HANDED_OUT; left > 0 || results.length > 0; left -= results.length) {
    const body = { count: Math.min(left, PER_CLAIM), wait: "10s", results };
    const { tasks, refused = [] } = await call<ClaimResponse>(`${url}/queues/work/claim`, body);
    if (refused.length > 0 || (left > 0 && tasks.length === 0)) throw new Error("A claim came to nothing.");
    results = tasks.map(({ id }) => ({ id }));
  }
  return (1000 * (performance.now() - began)) / HANDED_OUT;
}

function backlogRow(type: string, what: string): Row {
  return async ({ rounds }) => {
    const [long, short] = [await start(), await start()];
    await compare(
      {
        work: `µs to hand out ${what}, with 100,000 waiting`,
        against: "10,000",
        ours: () => handOutUs(long, type, 100_000),
        theirs: () => handOutUs(short, type, 10_000),
        target: { max: 1.2 },
      },
      rounds,
    );
    await Promise.all([long.stop(), short.stop()]);
  };
}

export const workerRows = {
  remote,
  "remote-idle": remoteIdle,
  "task-backlog": backlogRow("remote", "a task"),
  "permit-backlog": backlogRow("limited", "a task with two permits, one by key"),
};

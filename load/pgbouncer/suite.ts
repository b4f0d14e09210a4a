// Checks a cluster behind PgBouncer in transaction mode, where sessions are shared and NOTIFY is not delivered.
import assert from "node:assert/strict";
import { once } from "node:events";
import WebSocket from "ws";
import type { Stats } from "../../src/model/stats.js";
import { startNodes, stopAll, submitJobs } from "../cluster/nodes.js";
import type { SingleSuite } from "../harness/suite.js";
import { call, untilStats } from "../support/api.js";
import { Postgres, query } from "../support/postgres.js";
import type { ServerProcess } from "../support/service.js";
import { startPgBouncer } from "./server.js";

const JOBS = 600;

async function spreadsWork(nodes: [ServerProcess, ...ServerProcess[]]): Promise<void> {
  await submitJobs(nodes[0], "io", JOBS);
  await untilStats(nodes[0].url, ({ jobs }) => jobs.succeeded === JOBS);
  for (const { url } of nodes) assert.ok((await call<Stats>(`${url}/stats`)).counters.succeeded > 0);
}

async function deliversSignalsAndEvents(first: ServerProcess, second: ServerProcess): Promise<void> {
  const submit = ({ url }: ServerProcess): Promise<{ id: string }> =>
    call(`${url}/jobs`, { type: "approval" }, { "idempotency-key": "once" });
  const [{ id }, repeat] = await Promise.all([submit(first), submit(second)]);
  assert.equal(repeat.id, id);
  const frames: unknown[] = [];
  const socket = new WebSocket(`${second.url.replace("http", "ws")}/jobs/${id}/events`);
  const closed = once(
    socket.on("message", (frame) => frames.push(JSON.parse(String(frame)))),
    "close",
  );
  await call(`${second.url}/jobs/${id}/signals/approve`, 1);
  assert.equal((await call<{ output: number }>(`${first.url}/jobs/${id}?wait=1m`)).output, 4);
  await closed;
  assert.deepEqual(frames, (await call<{ events: unknown[] }>(`${first.url}/jobs/${id}/events`)).events);

  const toCancel = await call<{ id: string }>(`${first.url}/jobs`, { type: "approval" });
  await call(`${second.url}/jobs/${toCancel.id}/cancel`, {});
  assert.equal(
    (await call<{ state: string }>(`${second.url}/jobs/${toCancel.id}?wait=1m`)).state,
    "cancelled",
  );
}

async function takesOver(survivor: ServerProcess, killed: ServerProcess): Promise<void> {
  const before = await call<Stats>(`${survivor.url}/stats`);
  await submitJobs(killed, "io", JOBS);
  await killed.stop("SIGKILL");
  await untilStats(
    survivor.url,
    ({ jobs, nodes }) => jobs.succeeded === before.jobs.succeeded + JOBS && nodes.length === 2,
  );
}

async function run(): Promise<void> {
  const postgres = await Postgres.create();
  const bouncer = await startPgBouncer(postgres);
  const nodes = await startNodes(bouncer.url, 3, ["--concurrency", "50", "--lease", "5s"]);
  const [first, second = first, third = first] = nodes;

  await spreadsWork(nodes);
  await deliversSignalsAndEvents(first, second);
  await takesOver(first, third);
  assert.equal((await call<{ jobs: unknown[] }>(`${second.url}/jobs?state=cancelled`)).jobs.length, 1);
  for (const { url } of [first, second])
    assert.equal((await call<Stats>(`${url}/stats`)).counters.failedCommits, 0);
  // The pool's other users must find its sessions as they left them.
  for (let attempt = 0; attempt < 20; attempt++) {
    const leftBehind = `SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
    UNION ALL SELECT pg_listening_channels() UNION ALL SELECT name FROM pg_prepared_statements`;
    assert.deepEqual(await query(bouncer.url, leftBehind), []);
  }

  await stopAll(nodes);
  bouncer.stop();
  await postgres.remove();
  console.log("Behind PgBouncer, jobs were spread, watched, signalled, cancelled and taken over.");
}

export default { run } satisfies SingleSuite;

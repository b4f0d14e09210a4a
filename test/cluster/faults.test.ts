import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { expect, test } from "vitest";
import { Postgres } from "../../load/support/postgres.js";
import { afterThisTest } from "../support/scratch.js";
import { freshStore, queryStore } from "../support/stores.js";
import { endedAll, newTrace, readiness, startNode, stepsOf, untilNodes } from "./support.js";

const SHORT_LEASE = { flags: ["--lease", "3s"] };

async function freezeInMidTask() {
  const store = await freshStore();
  const [frozen, other] = await Promise.all([startNode(store, SHORT_LEASE), startNode(store)]);
  const trace = newTrace();
  const id = await frozen.submit("located", trace.input);
  await trace.shows("long", frozen);
  frozen.process.kill("SIGSTOP");
  return { frozen, other, trace, id };
}

test("a node that is frozen past its lease loses its job, and drops it when it thaws", async () => {
  const { frozen, other, trace, id } = await freezeInMidTask();
  await trace.shows("long", other);
  await untilNodes(other, 1);

  frozen.process.kill("SIGCONT");
  await trace.shows("aborted", frozen);
  trace.letGo();
  expect((await frozen.ended(id)).output).toBe(other.process.pid);
  expect(trace.lines().filter((line) => /^(first|finally)/.test(line))).toEqual([
    `first ${frozen.process.pid}`,
    `finally ${other.process.pid}`,
  ]);
  expect(await stepsOf(other, id)).toEqual([
    ["first", 1],
    ["long", 1],
  ]);
  await untilNodes(other, 2);
  expect((await frozen.run("echo", 1)).output).toBe(1);
});

test("the result that a thawed node has for a job which another has finished is refused", async () => {
  const { frozen, other, trace, id } = await freezeInMidTask();
  trace.letGo();
  const job = await other.ended(id);
  const events = await other.events(id);
  expect(job.output).toBe(other.process.pid);

  frozen.process.kill("SIGCONT");
  await frozen.printed(/The store is back/);
  expect([await frozen.job(id), await frozen.events(id)]).toEqual([job, events]);
  expect((await frozen.stats()).jobs).toMatchObject({ running: 0, queued: 0, succeeded: 1 });
});

test("nodes outlast a crash of PostgreSQL, refuse writes meanwhile, and then finish everything", async () => {
  const postgres = await Postgres.create({ fsync: "off" });
  afterThisTest(() => postgres.remove());
  const nodes = await Promise.all([startNode(postgres.url), startNode(postgres.url)]);
  const trace = newTrace();
  const ids = await Promise.all(
    nodes.flatMap((node) => Array.from({ length: 10 }, () => node.submit("located", trace.input))),
  );
  await expect.poll(() => trace.lines().filter((line) => line.startsWith("long")).length).toBe(20);

  await postgres.crash();
  for (const node of nodes) {
    const { status, body } = await node.post("/jobs", { type: "echo" });
    expect([status, body.code]).toEqual([503, "unavailable"]);
    expect((await node.get(`/jobs/${ids[0]}`)).status).toBe(503);
    expect([(await node.get("/ready")).status, (await node.get("/health")).status]).toEqual([503, 200]);
  }
  trace.letGo();
  await sleep(2000);
  await postgres.start();

  for (const node of nodes) await expect.poll(readiness(node)).toBe(200);
  await endedAll(nodes[0], ids);
  for (const id of ids)
    expect(await stepsOf(nodes[1], id)).toEqual([
      ["first", 1],
      ["long", 1],
    ]);
  expect(trace.lines().filter((line) => line.startsWith("first"))).toHaveLength(20);
  expect((await nodes[1].stats()).jobs).toMatchObject({ running: 0, queued: 0, succeeded: 20 });
  for (const node of nodes) expect(node.output).not.toContain("secret");
});

test("a commit that the server fails in a deadlock is repeated, and its client sees nothing", async () => {
  const store = await freshStore();
  const node = await startNode(`${store}&options=-c%20deadlock_timeout%3D4s`);
  await node.run("echo", 1);
  const table = (name) => `"${new URL(store).searchParams.get("schema")}".${name}`;
  const outsider = new pg.Client(store);
  await outsider.connect();
  afterThisTest(() => outsider.end());
  await outsider.query(`SET deadlock_timeout = '1h'; BEGIN; SELECT FROM ${table("counts")} FOR UPDATE`);

  // The commit has written its node's row, and waits for the counts.
  const submitted = node.post("/jobs", { type: "echo", input: 2 });
  const isBlocking = "SELECT FROM pg_stat_activity WHERE $1 = ANY (pg_blocking_pids(pid))";
  await expect.poll(() => queryStore(store, isBlocking, [outsider.processID])).not.toEqual([]);
  await outsider.query(`SELECT FROM ${table("nodes")} FOR UPDATE; ROLLBACK`);

  const { status, body } = await submitted;
  expect(status).toBe(202);
  expect((await node.ended(body.id)).output).toBe(2);
  expect(node.output).toContain("deadlock detected");
  expect((await node.stats()).jobs.succeeded).toBe(2);
});

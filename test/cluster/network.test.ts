import { expect, test } from "vitest";
import { Postgres, query } from "../../load/support/postgres.js";
import { afterThisTest } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";
import { endedAll, newTrace, readiness, startNode, startProxy, stepsOf } from "./support.js";

const BOTH_STEPS_ONCE = [
  ["first", 1],
  ["long", 1],
];
const countIn = (trace, step) => trace.lines().filter((line) => line.startsWith(step)).length;

async function nodeBehindProxy(lease, store?) {
  const proxy = await startProxy(store ?? (await freshStore()));
  return { proxy, node: await startNode(proxy.url, { flags: ["--lease", lease] }), trace: newTrace() };
}

/** The next transaction that mentions the text is committed, and its connection is cut before the reply. */
function loseReplyTo(proxy, text) {
  proxy.onRequest = (connection, bytes) => {
    if (!bytes.includes(text)) return;
    connection.losesCommitReply = true;
    proxy.onRequest = undefined;
  };
}

test("a commit whose reply is lost is answered all the same, and stores nothing twice", async () => {
  const { proxy, node, trace } = await nodeBehindProxy("15s");
  loseReplyTo(proxy, "marked");
  const { status, body } = await node.post("/jobs", { type: "echo", input: "marked" });
  expect(status).toBe(202);
  expect((await node.get("/jobs")).body.jobs.map(({ id }) => id)).toEqual([body.id]);
  expect((await node.ended(body.id)).output).toBe("marked");

  trace.letGo();
  loseReplyTo(proxy, '"name":"first"');
  const { id } = await node.run("located", trace.input);
  expect(await stepsOf(node, id)).toEqual(BOTH_STEPS_ONCE);
  expect(trace.lines().map((line) => line.split(" ")[0])).toEqual(["first", "long", "finally"]);
  expect(await node.stats()).toMatchObject({
    counters: { failedCommits: 2 },
    jobs: { running: 0, succeeded: 2 },
  });
});

test("200 tasks run on while all connections are cut for 300 ms", async () => {
  const { proxy, node, trace } = await nodeBehindProxy("15s");
  const jobs = Array.from({ length: 200 }, () => ({ type: "located", input: trace.input }));
  const { ids } = (await node.post("/jobs/batch", jobs)).body;
  await expect.poll(() => countIn(trace, "long")).toBe(200);

  const cut = proxy.cutFor(300);
  await Promise.all([node.post("/jobs", { type: "echo" }), cut]);
  await expect.poll(readiness(node)).toBe(200);
  expect((await node.stats()).counters.failedCommits).toBeGreaterThan(0);
  trace.letGo();
  expect(new Set((await endedAll(node, ids)).map(({ state }) => state))).toEqual(new Set(["succeeded"]));
  expect([countIn(trace, "long"), countIn(trace, "aborted")]).toEqual([200, 0]);
});

test("a node whose write connection alone goes silent makes another, and keeps its tasks", async () => {
  const { proxy, node, trace } = await nodeBehindProxy("4s");
  const id = await node.submit("located", trace.input);
  await trace.shows("long", node);
  for (const connection of proxy.connections) connection.isSilent = connection.isWriter;

  expect((await node.run("echo", 1)).output).toBe(1);
  trace.letGo();
  expect((await node.ended(id)).state).toBe("succeeded");
  expect([countIn(trace, "long"), countIn(trace, "aborted")]).toEqual([1, 0]);
  expect(node.output).toContain("the connection has gone silent");
});

test("a read on a connection that has gone silent is refused, and the next gets another", async () => {
  const { proxy, node } = await nodeBehindProxy("15s");
  const { id } = await node.run("echo", 1);
  proxy.onRequest = (connection, bytes) => {
    if (!bytes.includes("READ ONLY")) return;
    connection.isSilent = true;
    proxy.onRequest = undefined;
  };
  expect((await node.get(`/jobs/${id}`)).body).toMatchObject({ status: 503, code: "unavailable" });
  expect((await node.job(id)).output).toBe(1);
});

test("a node that can renew its lease but never write is taken over", async () => {
  const store = await freshStore();
  const { proxy, node, trace } = await nodeBehindProxy("2s", store);
  const id = await node.submit("located", trace.input);
  await trace.shows("long", node);
  const other = await startNode(store);
  proxy.onRequest = (connection) => {
    connection.isSilent = connection.isWriter;
  };

  await trace.shows("aborted", node);
  await trace.shows("long", other);
  expect(await readiness(node)()).toBe(503);
  trace.letGo();
  expect((await other.ended(id)).output).toBe(other.process.pid);
  proxy.onRequest = undefined;
  await expect.poll(readiness(node)).toBe(200);
});

test("a node whose packets all vanish drops its jobs and refuses writes, until it gets through again", async () => {
  const { proxy, node, trace } = await nodeBehindProxy("2s");
  const id = await node.submit("located", trace.input);
  await trace.shows("long", node);
  proxy.onRequest = (connection) => {
    connection.isSilent = true;
  };
  await trace.shows("aborted", node);
  await expect.poll(readiness(node)).toBe(503);
  proxy.onRequest = undefined;
  proxy.cutAll();
  trace.letGo();
  await expect.poll(readiness(node)).toBe(200);
  expect((await node.ended(id)).state).toBe("succeeded");
});

test("after a failover to a copy that lags, a node goes on from what the copy has", async () => {
  const primary = await Postgres.create({ fsync: "off" });
  afterThisTest(() => primary.remove());
  const { proxy, node, trace } = await nodeBehindProxy("1m", primary.url);
  const [ended, lost] = [newTrace(), newTrace()];
  const early = await node.submit("located", ended.input);
  await ended.shows("long", node);
  const { id: late } = (await node.post("/jobs", { type: "located", input: trace.input, delay: "1h" })).body;

  const copy = await primary.startStandby();
  afterThisTest(() => copy.remove());
  await primary.releaseStandby();
  await copy.promote();
  // The copy misses that one job ends, that one is cancelled, and all of a third, which is in the node's memory.
  ended.letGo();
  await node.ended(early);
  await node.post(`/jobs/${late}/cancel`);
  const unknown = await node.submit("located", lost.input);
  await lost.shows("long", node);
  proxy.switchTo(copy.url);

  await node.printed(/The store has gone back in time/);
  await lost.shows("aborted", node);
  await expect.poll(readiness(node)).toBe(200);
  expect((await node.ended(early)).state).toBe("succeeded");
  const events = await node.events(early);
  expect(events.map(({ seq }) => seq)).toEqual(events.map((_, index) => index + 1));
  expect(await stepsOf(node, early)).toEqual(BOTH_STEPS_ONCE);
  expect((await node.get(`/jobs/${unknown}`)).status).toBe(404);
  expect((await node.stats()).jobs).toMatchObject({ running: 0, cancelled: 0, succeeded: 1 });
  expect(await query(copy.url, "SELECT job_id FROM stepwell.pages WHERE job_id = $1", [unknown])).toEqual([]);
});

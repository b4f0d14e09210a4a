import { randomUUID } from "node:crypto";
import pg from "pg";
import { Client, submitInTransaction } from "stepwell/client";
import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";
import { freshStore, queryStore } from "../support/stores.js";
import { startNode, untilNodes } from "./support.js";

const jobs = `${root}test/fixtures/starting`;
const server = sharedServer({ jobs });

async function application(store = server.options.store) {
  const connection = new pg.Client(store);
  await connection.connect();
  afterThisTest(() => connection.end());
  const schema = new URL(store).searchParams.get("schema");
  const submit = (type, input?, options?) =>
    submitInTransaction(connection, type, input, { ...options, schema });
  return { connection, schema, submit };
}

test("a job exists if and when its transaction commits, and its id works at once", async () => {
  const { connection, submit } = await application();
  await connection.query("BEGIN");
  const dropped = await submit("echo", "dropped");
  await connection.query("ROLLBACK; BEGIN");
  const kept = await submit("echo", { at: new Date(0), text: 'it\'s "so"' }, { priority: 4, tags: ["sql"] });
  expect((await server.get(`/jobs/${kept}`)).status).toBe(404);
  await connection.query("COMMIT");
  expect(await server.ended(kept)).toMatchObject({
    id: kept,
    priority: 4,
    tags: ["sql"],
    output: { at: "1970-01-01T00:00:00.000Z", text: 'it\'s "so"' },
  });
  expect((await server.get(`/jobs/${dropped}`)).status).toBe(404);
  expect(kept).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab]/);
  expect(Number.parseInt(kept.replace("-", "").slice(0, 12), 16)).toBeCloseTo(Date.now(), -6);
});

test("the two grants of the manual are needed, and are enough", async () => {
  const { connection, schema } = await application();
  const role = `app_${randomUUID().slice(0, 8)}`;
  const asApp = (text) => queryStore(server.options.store, `SET ROLE ${role}; ${text}`);
  await connection.query(`CREATE ROLE ${role}; GRANT USAGE ON SCHEMA ${schema} TO ${role}`);
  await expect(asApp("SELECT stepwell.submit('echo')")).rejects.toThrow("permission denied");
  await connection.query(`GRANT EXECUTE ON FUNCTION ${schema}.submit TO ${role}; SET ROLE ${role}`);
  const { rows } = await connection.query(`SELECT ${schema}.submit('echo', '[1]') AS id`);
  expect((await server.ended(rows[0].id)).output).toEqual([1]);
  await expect(asApp("SELECT FROM stepwell.submissions")).rejects.toThrow("permission denied");
  await expect(connection.query(`SELECT ${schema}.submit('echo', '1', '[]')`)).rejects.toThrow(
    "must be a JSON object",
  );
});

test("the id of a merged or repeated submission leads to the job that took it, in order", async () => {
  const { connection, submit } = await application();
  const client = new Client({ url: server.url });
  const overHttp = await client.submit("echo", "once", { idempotencyKey: "shared" });
  await connection.query("BEGIN");
  const repeat = await submit("echo", "once", { idempotencyKey: "shared" });
  const ids = [];
  for (const note of ["a", "bb", "x".repeat(200_000), "dddd"])
    ids.push(await submit("sync", { customer: 1, note }, { delay: "1d" }));
  await connection.query("COMMIT");

  expect((await server.job(repeat)).id).toBe(overHttp.id);
  const alias = ids[3];
  const feed = client.feed();
  afterThisTest(() => feed.close());
  const heard = new Promise((resolve, onError) =>
    feed.onJob(alias, ({ event }) => event === "succeeded" && resolve(event), { onError }),
  );
  expect((await client.runNow(alias)).id).toBe(ids[0]);
  await client.signal(alias, "go", 1);
  expect(await client.wait(alias)).toMatchObject({ id: ids[0], output: { length: 4, body: 1 } });
  await heard;
  await client.delete(alias);
  expect((await server.get(`/jobs/${alias}`)).status).toBe(404);
});

test("any refusal becomes a failed job under the id, which cannot be retried", async () => {
  const { connection, schema, submit } = await application();
  await submit("sync", { customer: 2 }, { idempotencyKey: "two" });
  const raw = async (input) =>
    (await connection.query(`SELECT ${schema}.submit('echo', $1) AS id`, [input])).rows[0].id;
  for (const [id, code, input] of [
    [await submit("snyc", { customer: 2 }), "unknown_type", { customer: 2 }],
    [await submit("", 1), "invalid_request", 1],
    [await submit("sync", { customer: "two" }), "invalid_request", { customer: "two" }],
    [await submit("echo", 1, { priorty: 1 }), "invalid_request", 1],
    [await submit("echo", 1, { webhook: "http://10.0.0.1/" }), "address_refused", 1],
    [
      await submit("sync", { customer: 2 }, { unique: { key: "2", onConflict: "reject" } }),
      "duplicate",
      { customer: 2 },
    ],
    [await submit("echo", 1, { idempotencyKey: "two" }), "idempotency_mismatch", 1],
    [await submit("echo", "x".repeat(5_000_000)), "too_large", null],
    [await submit("echo", "x".repeat(13_000_000)), "too_large", null],
    [await raw("12345678901234567891"), "invalid_body", expect.anything()],
  ]) {
    expect(await server.job(id)).toMatchObject({ id, state: "failed", input, error: { code } });
    expect((await server.post(`/jobs/${id}/retry`)).body.code).toBe("not_retryable");
  }
});

test("so does the refusal of a program's input, which names the program's version", async () => {
  const { submit } = await application();
  for (const source of ["() => 1", "(n: number) => n"]) await server.request("PUT", "/types/program", source);
  expect(await server.job(await submit("program", { n: "one" }))).toMatchObject({
    state: "failed",
    version: 2,
    error: { code: "invalid_request" },
  });
});

test("what was committed while no node ran is admitted once, and a new type is left to the node that has it", async () => {
  const store = await freshStore();
  await (await startNode(store, { jobs })).kill("SIGTERM");
  const { connection, schema, submit } = await application(store);
  await connection.query(`SELECT ${schema}.submit('echo', to_jsonb(n)) FROM generate_series(1, 1200) AS n`);
  const nodes = await Promise.all([
    startNode(store, { jobs, flags: ["--max-queued", "10"] }),
    startNode(store, { jobs }),
  ]);
  await expect
    .poll(async () => (await nodes[0].stats()).jobs)
    .toMatchObject({ succeeded: 1200, queued: 0, running: 0 });

  const newer = scratchFolder({ "new.mjs": 'export default { name: "new", *run() { return "new"; } };' });
  const upgraded = await startNode(store, { jobs: newer });
  await untilNodes(nodes[0], 3);
  for (let count = 0; count < 5; count++) {
    expect((await nodes[count % 2].ended(await submit("new"))).output).toBe("new");
    expect((await upgraded.ended(await submit("echo", count))).output).toBe(count);
  }
});

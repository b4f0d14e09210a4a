import { expect, test } from "vitest";
import { seed } from "../../load/finding/seed.js";
import { scratchFolder } from "../support/scratch.js";
import { sharedServer, startServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";

const server = sharedServer();
const get = async (path, from = server) => (await from.get(path)).body;
const bulk = (body, headers?) => server.post("/jobs/bulk", body, headers);

async function failSome(count, tag) {
  const batch = Array.from({ length: count }, (_, n) => ({ type: "fail", input: { n }, tags: [tag] }));
  const { ids } = (await server.post("/jobs/batch", batch)).body;
  return Promise.all(ids.map((id) => server.ended(id)));
}

test("a list, a count and the groups take one filter", async () => {
  const failed = await failSome(3, "one");
  await server.run("echo", { n: 1 }, { tags: ["one"] });
  await server.post(`/jobs/${failed[0].id}/retry`);
  const filter = `tag=one&error=e_test&step=explode&finishedAfter=1h&createdBefore=${new Date(Date.parse(failed[2].createdAt) + 1).toISOString()}`;
  expect((await get(`/jobs?${filter}`)).jobs).toHaveLength(3);
  expect(await get(`/jobs/count?${filter}&retried=false`)).toEqual({ count: 2 });
  expect(await get(`/jobs/count?tag=one&state=failed,succeeded&text="n":1`)).toEqual({ count: 2 });
  expect(await get("/jobs/count?tag=one&createdBefore=1h")).toEqual({ count: 0 });

  const { groups } = await get(`/failures?${filter}`);
  const ends = failed.map(({ finishedAt }) => finishedAt).sort();
  expect(groups).toMatchObject([
    {
      type: "fail",
      step: "explode",
      message: "It went wrong.",
      count: 3,
      retried: 1,
      firstAt: ends[0],
      lastAt: ends[2],
    },
  ]);
  expect(groups[0].trend).toEqual([...Array(23).fill(0), 3]);
  expect(await get(`/jobs/count?${filter}&fingerprint=${groups[0].fingerprint}`)).toEqual({ count: 3 });
  expect((await get("/failures?state=succeeded")).groups).toEqual([]);
});

test("a bulk action is a job. A dry run only counts, and a repeat with its key gives the same job", async () => {
  await failSome(3, "two");
  const request = { action: "delete", filter: { tag: "two", finishedAfter: "1h" } };
  expect(await bulk({ ...request, dryRun: true })).toMatchObject({ status: 200, body: { count: 3 } });
  const { status, body } = await bulk(request, { "idempotency-key": "k" });
  expect([status, body.type]).toEqual([202, "stepwell:bulk"]);
  expect((await server.ended(body.id)).output).toEqual({ matched: 3, done: 3, skipped: 0 });
  expect((await bulk(request, { "idempotency-key": "k" })).body.id).toBe(body.id);
  expect(await get("/jobs/count?tag=two")).toEqual({ count: 0 });
});

test.each([
  [{ action: "delete", filter: {} }, /`?filter`?.*must not be empty/],
  [{ action: "delete" }, /filter/],
  [{ action: "delete", filter: { typ: "echo" } }, /unknown field.*type/],
  [{ action: "delete", filter: { state: [] } }, /must not be empty/],
  [{ action: "delete", filter: { text: "" } }, /must not be empty/],
  [{ action: "delete", filter: { state: "failed,faild" } }, /faild.*is not a state/],
  [{ action: "delete", filter: { finishedAfter: "yesterday" } }, /not a duration/],
  [{ action: "delete", filter: { finishedAfter: "2030-01-01" } }, /no time zone/],
  [{ action: "signal", filter: { type: "echo" } }, /the signal's name/],
  [{ action: "cancel", filter: { type: "echo" }, name: "go" }, /only with the action/],
])("a bulk action is refused: %j", async (request, reason) => {
  expect(await bulk(request)).toMatchObject({ status: 400, body: { detail: expect.stringMatching(reason) } });
});

test("a bulk signal must fit the schema that the type declares", async () => {
  const schema = `{ "~standard": { version: 1, vendor: "test", validate: (value) => value === "yes" ? { value } : { issues: [{ message: "must be yes" }] } } }`;
  const source = `export const ask = { name: "ask", signals: { go: ${schema} }, *run(_, job) { return yield* job.waitForSignal("go"); } };`;
  const own = await startServer({ jobs: scratchFolder({ "ask.mjs": source }) });
  const id = await own.submit("ask");
  const send = (body) => own.post("/jobs/bulk", { action: "signal", name: "go", body, filter: { id } });
  expect(await send("no")).toMatchObject({
    status: 400,
    body: { detail: expect.stringContaining("must be yes") },
  });
  await send("yes");
  expect((await own.ended(id)).output).toBe("yes");
});

test("only a search gives an empty page, and groups come largest first", async () => {
  const store = await freshStore();
  const now = Date.now();
  // Each of the two indexes has more entries than a scan may visit, and they meet only at the oldest job.
  await seed(store, 10_400, (n) => ({
    type: "echo",
    at: now - 20_000 + n,
    input: n,
    tags: n % 2 === 0 ? ["even"] : undefined,
    error: n % 2 === 1 || n === 0 ? { name: "Error", message: n > 1000 ? `No ${n}` : "Rare" } : undefined,
  }));
  const own = await startServer({ store });
  expect(await get("/jobs?tag=even&state=failed", own)).toMatchObject({
    jobs: [{ input: 0 }],
    nextCursor: null,
  });
  expect(await get("/jobs?text=absent", own)).toEqual({ jobs: [], nextCursor: expect.any(String) });
  expect(await get("/failures?limit=1", own)).toMatchObject({ groups: [{ count: 4700 }], moreGroups: 1 });
});

test("stored history is for all types or for one, and its range is checked", async () => {
  await server.run("add", { a: 1 });
  const total = async (query, field) =>
    (await get(`/stats/history?${query}`)).samples.reduce((sum, sample) => sum + sample[field], 0);
  // It is written by the first commit that comes a second after the last write.
  await expect
    .poll(() => server.run("echo").then(() => total("type=add", "succeeded")), { interval: 300 })
    .toBe(1);
  expect(await total("from=30d&type=add", "submitted")).toBe(1);
  expect(await total("type=add", "steps")).toBe(1);
  expect(await total("from=1h", "submitted")).toBeGreaterThan(1);
  expect((await server.get("/stats/history?from=1h&to=2h")).status).toBe(400);
});

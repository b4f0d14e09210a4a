import { Client, JsonText } from "stepwell/client";
import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}test/fixtures/starting`, env: { EVERY: "1d" } });
const client = () => new Client({ url: server.url });

test("the answer has the job that took the submission, also with `wait`", async () => {
  const first = await client().submit("sync", { customer: 1 });
  const merged = await server.post("/jobs", { type: "sync", input: { customer: 2 }, unique: { key: "1" } });
  expect([merged.status, merged.headers.get("location"), merged.body.input]).toEqual([
    202,
    `/jobs/${first.id}`,
    { customer: 1 },
  ]);
  const rejected = await server.post("/jobs", {
    type: "sync",
    input: { customer: 2 },
    unique: { key: "1", onConflict: "reject" },
  });
  expect([rejected.status, rejected.body.code]).toEqual([409, "duplicate"]);
  const signal = { name: "go", body: new JsonText('{"by": "me"}') };
  const ended = await client().submit(
    "sync",
    { customer: 1 },
    { unique: { key: "1" }, signal, waitMs: 30_000 },
  );
  expect(ended).toMatchObject({ id: first.id, output: { body: { by: "me" } } });
});

test("`signal` still aborts a call, and `abortSignal` does beside a signal for the job", async () => {
  const aborted = AbortSignal.abort(new Error("Stop."));
  await expect(client().submit("echo", 1, { signal: aborted })).rejects.toThrow("Stop.");
  await expect(client().run("echo", 1, { signal: { name: "go" }, abortSignal: aborted })).rejects.toThrow(
    "Stop.",
  );
});

test("a large body gets its definition's key too, alone or in a batch", async () => {
  const job = (length) => ({ type: "sync", input: { customer: 5, note: "x".repeat(length) }, delay: "1d" });
  const { id } = (await server.post("/jobs", job(300_000))).body;
  expect((await server.post("/jobs/batch", [job(1), job(200_000)])).body.ids).toEqual([id, id]);
  await client().signal(id, "go");
  await client().runNow(id);
  expect((await server.ended(id)).output.length).toBe(200_000);
});

test("a repeat of a merged submission changes nothing", async () => {
  const send = (note, idempotencyKey) =>
    client().submit("sync", { customer: 6, note }, { delay: "1d", idempotencyKey });
  const { id } = await send("a", "six a");
  await send("b", "six b");
  await send("c", "six c");
  expect(await send("b", "six b")).toMatchObject({ id, input: { note: "c" } });
});

test("a declared schedule names its module, and can be paused, triggered and backfilled", async () => {
  const { schedules } = client();
  const module = "test/fixtures/starting/jobs.ts";
  expect(await schedules.get("declared")).toMatchObject({
    description: "Every 1d",
    paused: false,
    declaredBy: { type: "echo", module, isCurrent: true },
  });
  await expect(schedules.put("declared", { every: "1h", job: { type: "echo" } })).rejects.toMatchObject({
    status: 409,
    message: expect.stringContaining(module),
  });
  expect(await schedules.pause("declared")).toMatchObject({ paused: true, next: [] });
  expect(await schedules.trigger("declared")).toMatchObject({
    type: "echo",
    scheduledFor: expect.any(String),
  });
  expect((await schedules.resume("declared")).next).toHaveLength(5);

  const range = { from: "2024-01-01T00:00:00Z", to: "2024-01-03T23:59:59.999Z" };
  const { id } = await schedules.backfill("declared", { ...range, idempotencyKey: "once" });
  expect((await schedules.backfill("declared", { ...range, idempotencyKey: "once" })).id).toBe(id);
  expect((await server.ended(id)).output).toEqual({ fired: 3, skipped: 0 });
  expect((await client().types.list()).map(({ name }) => name)).toEqual(["collect", "echo", "sync"]);
  await expect(client().submit("stepwell:backfill")).rejects.toMatchObject({ code: "unknown_type" });
  await expect(schedules.backfill("none", range)).rejects.toMatchObject({ status: 404 });
});

test.each([
  ["30 2 * * MON-FRI", "At 02:30, Monday through Friday (Europe/Rome)"],
  ["@daily", "At 00:00, every day (Europe/Rome)"],
  ["0 0 13 * 5", "At 00:00, on day 13 of the month, and on Friday (Europe/Rome)"],
])("%s is described in words", async (cron, words) => {
  const put = await client().schedules.put("worded", {
    cron,
    timezone: "Europe/Rome",
    job: { type: "echo" },
  });
  expect(put.description).toBe(words);
});

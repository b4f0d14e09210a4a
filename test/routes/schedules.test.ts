import { expect, test } from "vitest";
import { openStore } from "#src/store/open.js";
import { noChanges } from "#src/store/store.js";
import { newServer, sharedServer } from "../support/server.js";

const server = sharedServer();
const job = { type: "add", input: { a: 1 } };
const put = (name, body) => server.request("PUT", `/schedules/${name}`, body);

test("a schedule is put, read with its next five times, listed and deleted", async () => {
  const body = { cron: "30 2 * * *", timezone: "America/New_York", job };
  expect((await put("nightly", body)).status).toBe(201);
  expect((await put("nightly", body)).status).toBe(200);

  const { body: schedule } = await server.get("/schedules/nightly?from=2027-03-13T08:30:00+01:00");
  expect(schedule).toMatchObject({ name: "nightly", ...body, overlap: "skip", lastJob: null });
  expect(schedule.next).toEqual(
    ["14T07:00", "15T06:30", "16T06:30", "17T06:30", "18T06:30"].map((time) => `2027-03-${time}:00.000Z`),
  );
  expect((await server.get("/schedules")).body.schedules.map(({ name }) => name)).toEqual(["nightly"]);

  expect((await server.request("DELETE", "/schedules/nightly")).status).toBe(204);
  expect((await server.request("DELETE", "/schedules/nightly")).status).toBe(404);
  expect((await server.get("/schedules/nightly")).status).toBe(404);
});

test("a schedule submits its job", async () => {
  await put("often", { every: "100ms", job });
  const lastJob = async () => (await server.get("/schedules/often")).body.lastJob;
  await expect.poll(lastJob).not.toBe(null);
  expect(await server.ended(await lastJob())).toMatchObject({ type: "add", output: 2 });
  await server.request("DELETE", "/schedules/often");
});

test.each([
  [{ cron: "0 0 30 2 *", job }, "cron", /never fires/],
  [{ cron: "@daily", timezone: "Europe/Rom", job }, "timezone", /did you mean `Europe\/Rome`/],
  [{ cron: "@daily", timezone: "Mars/Olympus", job }, "timezone", /unknown time zone `Mars\/Olympus`/],
  [{ cron: "0 12 * * ? *", job }, "cron", /AWS.*write `0 12 \* \* \*`/],
  [{ cron: "0 12 ? * 2 *", job }, "cron", /write `0 12 \* \* MON`/],
  [{ cron: "cron(0 8 ? * 6#3 2030)", job }, "cron", /write `0 8 \* \* FRI#3`, which fires in every year/],
  [{ cron: "*/90 * * * *", job }, "cron", /"every": "90m"/],
  [{ cron: "0 0 0/36 * * *", job }, "cron", /"every": "36h"/],
  [{ cron: "@daily", timezone: "BST", job }, "timezone", /Bangladesh.*Europe\/London/],
  [{ cron: "@daily", timezone: "ast", job }, "timezone", /Alaska.*America\/Halifax/],
  [{ cron: "@daily", timezone: "PDT", job }, "timezone", /America\/Los_Angeles/],
  [{ every: "-5s", job }, "every", /is negative/],
  [{ every: 0, job }, "every", /100ms or more/],
  [{ every: "1h", cron: "@daily", job }, "every", /not both/],
  [{ every: "1h", timezone: "UTC", job }, "timezone", /only with `cron`/],
  [{ job }, "cron", /give `cron` or `every`/],
  [{ every: "1h", job: { type: "add", input: {} } }, "job.input.a", /missing/],
  [{ every: "1h", job: { type: "ad" } }, "job.type", /unknown job type/],
  [{ every: "1h", job: { ...job, runAt: "2030-01-01T00:00Z" } }, "job.runAt", /leave this out/],
])("%j is refused, and nothing is stored", async (body, path, detail) => {
  const answer = await put("bad", body);
  expect([answer.status, answer.body.errors[0].path]).toEqual([400, path]);
  expect(answer.body.detail).toMatch(detail);
  expect((await server.get("/schedules/bad")).status).toBe(404);
});

test.each([
  [{ cron: "0 0 12 * * ?" }, undefined],
  [{ cron: "*/60 */24 * * *", timezone: "PST" }, undefined],
  [{ cron: "@daily", timezone: "EST" }, [expect.stringMatching(/no summer time.*America\/New_York/)]],
  [{ cron: "@daily", timezone: "Etc/GMT+5" }, [expect.stringContaining("5 hours behind UTC")]],
])("%j is taken, with the warnings %j", async (timing, warnings) => {
  const { status, body } = await put("taken", { ...timing, job });
  await server.request("DELETE", "/schedules/taken");
  expect([status, body.warnings]).toEqual([201, warnings]);
});

test("a stored schedule that a new one could not copy keeps its timing, and is put again with warnings", async () => {
  const timing = { cron: "0 12 * 6 ? *", timezone: "BST" };
  const old = await newServer();
  const value = JSON.stringify({
    timing,
    overlap: "skip",
    job: { type: "echo", version: 1, input: "null" },
    given: '{"type":"echo"}',
    since: 0,
    lastJob: null,
  });
  const store = await openStore(old.options.store);
  const records = [{ kind: "schedule", name: "old", value, dueAt: null }];
  await store.transact("test", (transaction) => transaction.write({ ...noChanges(), records }));
  await store.close();
  await old.start();

  const putOld = (changes) =>
    old.request("PUT", "/schedules/old?from=2027-01-01T00:00Z", { ...timing, job, ...changes });
  const { status, body } = await putOld({});
  expect([status, ...body.next.slice(0, 2)]).toEqual([
    200,
    "2027-01-05T18:12:00.000Z",
    "2027-01-05T19:12:00.000Z",
  ]);
  expect(body.warnings).toEqual([expect.stringContaining("AWS"), expect.stringContaining("Bangladesh")]);
  await old.printed(/may not fire when it is meant to/);
  expect((await putOld({ cron: "0 13 * 6 ? *" })).status).toBe(400);
  expect((await putOld({ timezone: "Europe/London" })).body.warnings).toHaveLength(1);
});

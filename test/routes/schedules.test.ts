import { expect, test } from "vitest";
import { sharedServer } from "../support/server.js";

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

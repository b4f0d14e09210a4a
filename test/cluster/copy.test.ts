import { join } from "node:path";
import { expect, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { newSchema } from "../support/stores.js";
import { newTrace } from "./support.js";

test("`stepwell copy` moves a stopped service to PostgreSQL, where all goes on as it was", async () => {
  const [from, to] = [join(scratchFolder(), "stepwell.db"), newSchema()];
  const server = await startServer({ store: from });
  const keyed = () =>
    server.post(
      "/jobs",
      { type: "echo", input: "a\u0000\ud83e".repeat(999), tags: ["t"] },
      { "idempotency-key": "k" },
    );
  const finished = await server.ended((await keyed()).body.id);
  const long = await server.run("chatty", { events: 200, size: 100 });
  const waiting = await server.submit("approval");
  await server.reaches(waiting, "waiting");
  const trace = newTrace();
  const running = await server.submit("traced", trace.input);
  await expect.poll(() => trace.lines().length).toBe(2);
  await server.request("PUT", "/schedules/yearly", { cron: "0 0 1 1 *", job: { type: "echo" } });
  await server.request("PUT", "/types/seven", "() => 7");
  await server.post("/types/add/pause");
  const queued = await server.submit("add", { a: 1 });
  const paths = ["/jobs?tag=t", "/schedules", "/types", `/jobs/${long.id}/events`, `/jobs/${queued}`];
  const look = () => Promise.all(paths.map(async (path) => (await server.get(path)).body));
  const before = await look();
  const submitted = async () =>
    (await server.get("/stats/history?from=1h")).body.samples.reduce((sum, each) => sum + each.submitted, 0);
  await expect.poll(submitted).toBe(5);

  expect((await stepwell(["copy", from, to])).stderr).toMatch(/another Stepwell process is using it/);
  await server.kill();
  expect(await stepwell(["copy", from, to])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Copied 5 jobs/),
  });
  expect(await stepwell(["copy", from, to])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/is not empty/),
  });

  await server.start({ store: to });
  await expect.poll(look).toEqual(before);
  expect(await submitted()).toBe(5);
  expect((await keyed()).body.id).toBe(finished.id);
  await server.post(`/jobs/${waiting}/signals/go`, 1);
  await server.post("/types/add/resume");
  trace.letGo();
  for (const id of [waiting, running, queued]) expect((await server.ended(id)).state).toBe("succeeded");
  expect(trace.lines().filter((line) => line === "before")).toHaveLength(1);
  expect((await server.run("seven")).output).toBe(7);
  expect((await server.stats()).jobs).toMatchObject({ succeeded: 6, queued: 0, running: 0, waiting: 0 });
});

test("`stepwell copy` refuses its arguments the wrong way round, and shows no password", async () => {
  const { code, stderr } = await stepwell(["copy", newSchema(), "stepwell.db"]);
  expect([code, stderr]).toEqual([
    1,
    "stepwell: Cannot copy: FROM must be a SQLite file, and TO a postgres:// URL.\n",
  ]);
});

import { expect, test } from "vitest";
import { jsonLines, stepwell } from "../support/cli.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const cli = (line: string) => stepwell(line.split(" "), { env: { STEPWELL_URL: server.url } });

test("schedules are listed, paused, resumed, triggered and backfilled", async () => {
  await server.request("PUT", "/schedules/yearly", { cron: "0 0 1 1 *", job: { type: "echo", input: 7 } });
  expect((await cli("schedules pause yearly")).stdout).toBe("yearly is paused.\n");
  expect((await cli("schedules")).stdout).toMatch(/^NAME +TYPE +NEXT +WHEN\nyearly +echo +paused +.*January/);
  const [resumed, triggered, backfilled, unknown] = await Promise.all([
    cli("schedules resume yearly"),
    cli("schedules trigger yearly"),
    cli("schedules backfill yearly --from 2020-01-01T00:00Z --to 2022-06-01T00:00Z --watch"),
    cli("schedules pause other"),
  ]);
  expect(resumed.stdout).toMatch(/^yearly is resumed\. Next: \d{4}-01-01T00:00:00/);
  expect((await server.ended(triggered.stdout.trim())).output).toBe(7);
  expect(jsonLines(backfilled.stdout).at(-1).data.output).toEqual({ fired: 3, skipped: 0 });
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining("other") });
});

test("run-now ends a job's delay", async () => {
  const id = await server.submit("echo", 1, { delay: "1h" });
  expect((await cli(`run-now ${id}`)).stdout).toContain("Asked to run now");
  expect((await server.ended(id)).state).toBe("succeeded");
});

test("submit passes on the flags of unique and debounce", async () => {
  const submit = async (line) => JSON.parse((await cli(`submit ${line} --json`)).stdout);
  const debounced = "--debounce d --debounce-delay 1h --debounce-max-delay 2h";
  const [unique, first] = await Promise.all([submit("approval --unique u"), submit(`echo 1 ${debounced}`)]);
  const [same, follower, second, lone] = await Promise.all([
    submit("approval --unique u"),
    submit("approval --unique v --on-conflict follow"),
    submit(`echo 2 ${debounced}`),
    cli("submit echo --debounce-delay 1h"),
  ]);
  expect([same.id, follower.unique]).toEqual([unique.id, { key: "v", onConflict: "follow" }]);
  expect(second).toMatchObject({
    id: first.id,
    input: 2,
    debounce: { key: "d", delay: 3_600_000, maxDelay: 7_200_000 },
  });
  expect(lone).toMatchObject({ code: 1, stderr: expect.stringContaining("debounce.key") });
});

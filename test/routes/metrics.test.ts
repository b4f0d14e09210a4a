import { expect, test } from "vitest";
import { alertRules, telemetryPage } from "../support/alerts.js";
import { root } from "../support/paths.js";
import { startReceiver } from "../support/receiver.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}test/fixtures/traced`, flags: ["--allow-host", "127.0.0.1"] });

/** Gives the samples by their names and labels, without the prefix. */
async function scrape() {
  const lines = (await server.get("/metrics")).body.matchAll(/^stepwell_(.*) (\S+)$/gm);
  return Object.fromEntries(Array.from(lines, ([, name, value]) => [name, Number(value)]));
}

const sample = (name) => async () => (await scrape())[name];

test("jobs and attempts are in the histograms of their types, and a blocked thread shows as lag", async () => {
  await server.run("blocking");
  await server.run("failing");
  await expect.poll(scrape).toMatchObject({
    'type_queue_wait_seconds_count{type="blocking"}': 1,
    'type_attempt_duration_seconds_count{type="failing"}': 2,
    'type_job_duration_seconds_bucket{type="blocking",state="succeeded",le="1"}': 0,
    'type_job_duration_seconds_bucket{type="blocking",state="succeeded",le="60"}': 1,
    'type_job_duration_seconds_bucket{type="blocking",state="succeeded",le="+Inf"}': 1,
    'type_job_duration_seconds_count{type="blocking",state="failed"}': 0,
    'type_job_duration_seconds_count{type="failing",state="failed"}': 1,
  });
  const samples = await scrape();
  expect(samples['type_attempt_duration_seconds_sum{type="blocking"}']).toBeGreaterThan(1);
  expect(samples['event_loop_lag_seconds_sum{thread="coroutine"}']).toBeGreaterThan(0.5);
  for (const thread of ["http", "engine"])
    expect(samples[`event_loop_lag_seconds_count{thread="${thread}"}`]).toBeGreaterThan(0);
});

test("requests are counted by their route's pattern, so no path makes a series", async () => {
  for (const path of ["/types/one", "/types/two", "/nowhere", "/elsewhere"]) await server.get(path);
  expect(await scrape()).toMatchObject({
    'http_request_duration_seconds_count{method="GET",route="/types/:name",status="404"}': 2,
    'http_request_duration_seconds_count{method="GET",route="(none)",status="404"}': 2,
  });
});

test("a queued job ages from when it was due", async () => {
  const age = sample('oldest_queued_job_age_seconds{type="context"}');
  await server.post("/types/context/pause");
  const id = await server.submit("context", null, { delay: 500 });
  const dueAt = Date.parse((await server.job(id)).createdAt) + 500;
  await expect.poll(age).toBeGreaterThan(0);
  expect(await age()).toBeLessThanOrEqual((Date.now() - dueAt) / 1000);
  await server.post("/types/context/resume");
  await server.ended(id);
  expect(await age()).toBe(0);
});

test("a webhook is pending until it is delivered", async () => {
  const held = [];
  const receiver = await startReceiver((_request, response) => held.push(response));
  await server.run("context", null, { webhook: receiver.url });
  await expect.poll(() => held.length).toBe(1);
  expect(await scrape()).toMatchObject({ webhooks_pending: 1, webhooks_overdue_seconds: 0 });
  held[0].end();
  await expect.poll(sample("webhooks_pending")).toBe(0);
});

test("queues and limits show what waits, and the manual names the metrics that there are", async () => {
  for (const type of ["limited", "limited", "limited", "remote", "remote"]) await server.submit(type);
  await expect.poll(scrape).toMatchObject({
    'limit_concurrency{limit="api"}': 1,
    'limit_active{limit="api"}': 1,
    'limit_rate{limit="api"}': 100,
    'limit_starts{limit="api"}': 1,
    'limit_tasks_waiting{limit="api"}': 2,
    'limit_paused{limit="api"}': 0,
    'remote_tasks_waiting{queue="ship"}': 2,
    'remote_tasks_claimed{queue="ship"}': 0,
  });
  await expect.poll(sample('oldest_remote_task_age_seconds{queue="ship"}')).toBeGreaterThan(0);

  await server.run("context");
  const samples = Object.keys(await scrape());
  const names = samples.map((name) => name.replace(/\{.*/, ""));
  const inAlerts = Array.from(alertRules.matchAll(/stepwell_(\w+)(?:\{(.*?)\})?/g));
  expect(inAlerts.length).toBeGreaterThan(5);
  for (const [, name, matchers = ""] of inAlerts) {
    const labels = Array.from(matchers.matchAll(/(\w+)[=!]/g), ([, label]) => `${label}=`);
    expect(names).toContain(name);
    for (const label of labels) expect(samples[names.indexOf(name)]).toContain(label);
  }
  const inTables = telemetryPage.split("## Metrics")[1].match(/(?<=^\|[^|]*`)[a-z_]+(?=[`{])/gm);
  expect(inTables.length).toBeGreaterThan(20);
  expect(inTables.filter((name) => !names.includes(name) && !names.includes(`${name}_count`))).toEqual([]);
});

import { EventSource } from "eventsource";
import { expect, onTestFinished, test } from "vitest";
import { formatMetrics } from "#src/server/metrics.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ flags: ["--token", "secret"] });
server.headers = { authorization: "Bearer secret" };

test("a standard EventSource follows a job and stops by itself", async () => {
  const id = await server.submit("approval");
  const source = new EventSource(`${server.url}/jobs/${id}/events?token=secret`);
  onTestFinished(() => source.close());
  const messages = [];
  source.onmessage = ({ data, lastEventId }) => messages.push([lastEventId, JSON.parse(data)]);
  await expect.poll(() => messages.at(-1)?.[1].event).toBe("waiting");
  await server.post(`/jobs/${id}/signals/go`, { text: "two\n\ndata: lines\r" });

  await expect.poll(() => source.readyState).toBe(EventSource.CLOSED);
  expect(messages).toEqual((await server.events(id)).map((event) => [String(event.seq), event]));
  expect(messages.at(-1)[1].event).toBe("succeeded");
});

test("/metrics has the figures of /stats, and needs the token", async () => {
  await server.run("add", { a: 1 });
  const { counters, durations } = await server.stats();
  const { body, headers } = await server.get("/metrics");
  expect(headers.get("content-type")).toBe("text/plain; version=0.0.4; charset=utf-8");
  expect(body.split("\n")).toEqual(
    expect.arrayContaining([
      `stepwell_succeeded_total ${counters.succeeded}`,
      "stepwell_failed_commits_total 0",
      'stepwell_type_jobs{type="add",state="succeeded"} 1',
      `stepwell_step_duration_seconds_count ${durations.step.count}`,
    ]),
  );
  const median = /^stepwell_commit_duration_seconds\{quantile="0.5"\} (.+)$/m.exec(body)[1];
  expect(Number(median)).toBeCloseTo(durations.commit.p50 / 1000, 6);
  expect((await fetch(`${server.url}/metrics`)).status).toBe(401);
});

test("a type's name stays inside its label", async () => {
  const types = [{ name: 'a"} 1\nb\\', jobs: { queued: 2 } }];
  expect(formatMetrics({ ...(await server.stats()), types })).toContain(
    String.raw`stepwell_type_jobs{type="a\"} 1\nb\\",state="queued"} 2`,
  );
});

import { Client } from "stepwell/client";
import { describe, expect, test } from "vitest";
import { orderPaths, pathsOf, TRACE, TRACEPARENT } from "../support/otlp.js";
import { sharedServer } from "../support/server.js";
import { attributesOf, claim, jobs, startTraced, traced } from "./traced.js";

describe("with tracing off", () => {
  const server = sharedServer({ jobs });

  test("a submission's traceparent reaches its tasks and its spawns, and one that is invalid is ignored", async () => {
    const client = new Client({ url: server.url });
    expect(await client.run("context", null, traced)).toBe(TRACEPARENT);
    expect((await client.wait(await client.run("spawner", null, traced))).output).toBe(TRACEPARENT);
    expect(await client.run("context", null, { traceparent: "00-nonsense" })).toBeNull();
  });

  test.each([10, 200_000])("so does that of a batch with inputs of %i characters", async (length) => {
    const client = new Client({ url: server.url });
    const ids = await client.submitBatch(
      Array(2).fill({ type: "context", input: "x".repeat(length) }),
      traced,
    );
    for (const id of ids) expect((await client.wait(id)).output).toBe(TRACEPARENT);
  });

  test("a repeat of a submission may be in another trace", async () => {
    const client = new Client({ url: server.url });
    const { id } = await client.submit("context", null, { idempotencyKey: "k", ...traced });
    const other = { idempotencyKey: "k", traceparent: TRACEPARENT.replace("4b", "5c") };
    expect((await client.submit("context", null, other)).id).toBe(id);
  });

  test("a worker gets it too", async () => {
    await server.post("/jobs", { type: "remote" }, traced);
    expect((await claim(server)).traceparent).toBe(TRACEPARENT);
  });

  test("the SDK is not loaded", async () => {
    expect((await server.run("libraries")).output).toEqual([]);
  });
});

test("a request, its job, a child, a remote task and the tasks' own spans are one trace, across a restart", async () => {
  const { collector, server, client } = await startTraced({
    OTEL_SERVICE_NAME: "shop",
    OTEL_EXPORTER_OTLP_HEADERS: "x-key=k",
  });
  const { id } = await client.submit("order", null, traced);
  await expect.poll(async () => (await server.job(id)).waitingFor?.[0]?.kind).toBe("signal");
  await server.kill("SIGTERM");
  await server.start();
  await server.post(`/jobs/${id}/signals/go`, {});
  const first = await claim(server);
  await server.post(`/tasks/${first.id}/fail`, { error: { message: "No van." }, retryAfter: 1 });
  const second = await claim(server);
  await server.kill("SIGTERM");
  await server.start();
  await server.post(`/tasks/${second.id}/complete`, { result: 1 });
  const job = await server.ended(id);
  await server.kill("SIGTERM");

  const spans = collector.spans();
  expect(pathsOf(spans)).toEqual(orderPaths("ship"));
  expect(new Set(spans.map(({ traceId }) => traceId))).toEqual(new Set([TRACE]));
  const named = (name) => spans.filter((span) => span.name === name);
  expect(named("ship").map(({ spanId }) => `00-${TRACE}-${spanId}-01`)).toEqual([
    first.traceparent,
    second.traceparent,
  ]);
  expect([...named("charge"), ...named("ship")].map(({ status }) => status.message)).toEqual([
    "Declined.",
    undefined,
    "No van.",
    undefined,
  ]);
  const [order] = named("order");
  expect(attributesOf(order)).toMatchObject({ "stepwell.job.id": id, "stepwell.outcome": "succeeded" });
  expect([order.startTimeUnixNano, order.endTimeUnixNano]).toEqual(
    [job.createdAt, job.finishedAt].map((time) => `${Date.parse(time)}000000`),
  );
  const [{ url, headers, body }] = collector.requests;
  expect([
    url,
    headers["x-key"],
    attributesOf(JSON.parse(body).resourceSpans[0].resource)["service.name"],
  ]).toEqual(["/v1/traces", "k", "shop"]);
});

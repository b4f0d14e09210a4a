import { mkdirSync, symlinkSync } from "node:fs";
import { Client } from "stepwell/client";
import { startService } from "stepwell/server";
import { expect, test, vi } from "vitest";
import { CALLER, orderPaths, pathsOf, TRACE } from "../support/otlp.js";
import { root } from "../support/paths.js";
import { startReceiver } from "../support/receiver.js";
import { scratchFolder } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";
import { attributesOf, claim, jobs, startTraced, traced } from "./traced.js";

test("a trace stays whole across `kill -9`, with each span once", async () => {
  const { collector, server, client } = await startTraced({ OTEL_BSP_SCHEDULE_DELAY: "10" });
  const { id } = await client.submit("order", null, { signal: { name: "go" }, ...traced });
  const task = await claim(server);
  // A crash loses the spans that have not left yet.
  await expect.poll(() => collector.spans().length).toBe(7);
  await server.crash();
  await server.post(`/tasks/${task.id}/complete`, { result: 1 });
  await server.ended(id);
  await server.kill("SIGTERM");

  const spans = collector.spans();
  expect(pathsOf(spans)).toEqual(orderPaths());
  expect(new Set(spans.map(({ traceId }) => traceId))).toEqual(new Set([TRACE]));
  expect(task.traceparent).toBe(`00-${TRACE}-${spans.find(({ name }) => name === "ship").spanId}-01`);
});

test("a job without a traceparent begins a trace, which has its failure hook and its retry", async () => {
  const { collector, server } = await startTraced();
  const { id } = await server.run("failing");
  await server.ended((await server.post(`/jobs/${id}/retry`)).body.id);
  await expect.poll(async () => (await server.stats()).counters.succeeded).toBe(2);
  expect((await server.run("libraries")).output).not.toEqual([]);
  await server.kill("SIGTERM");
  const spans = collector.spans().filter(({ traceId }) => traceId === collector.spans()[0].traceId);
  expect(pathsOf(spans)).toEqual([
    "failing",
    "failing > alert",
    "failing > failing",
    "failing > failing > alert",
    "failing > failing > slow",
    "failing > kept",
    "failing > slow",
  ]);
  const failed = spans.filter(({ status }) => status.code === 2);
  expect(failed.map((span) => attributesOf(span)["error.type"])).toEqual(Array(4).fill("TimeoutError"));
});

test("a merged submission links to its job, and a cancel ends the spans of attempts", async () => {
  const { collector, server, client } = await startTraced();
  const unique = { key: "k" };
  const { id } = await client.submit("limited", null, { unique });
  await client.submit("limited", null, { unique, ...traced });
  const remote = await client.submit("remote");
  await claim(server);
  for (const each of [id, remote.id]) {
    await client.cancel(each);
    await client.wait(each);
  }
  await server.kill("SIGTERM");
  const spans = collector.spans();
  expect(pathsOf(spans)).toEqual([
    `${CALLER} > limited (merged)`,
    "limited",
    "limited > call",
    "remote",
    "remote > ship",
  ]);
  const named = (name) => spans.find((span) => span.name === name);
  expect(named("limited (merged)").links).toMatchObject([
    { traceId: named("limited").traceId, spanId: named("limited").spanId },
  ]);
  expect(["limited", "call", "ship"].map((name) => attributesOf(named(name))["stepwell.outcome"])).toEqual([
    "cancelled",
    "aborted",
    "aborted",
  ]);
});

test("a sampler keeps or drops a whole trace, and follows the caller's decision", async () => {
  const { collector, server, client } = await startTraced({
    OTEL_TRACES_SAMPLER: "parentbased_traceidratio",
    OTEL_TRACES_SAMPLER_ARG: "0.5",
  });
  expect(await client.run("context", null, { traceparent: `00-${TRACE}-${CALLER}-00` })).toMatch(
    new RegExp(`^00-${TRACE}-.{16}-00$`),
  );
  await client.submitBatch(Array(40).fill({ type: "spawner" }));
  await expect.poll(async () => (await server.stats()).counters.succeeded).toBe(81);
  await server.kill("SIGTERM");
  const traces = new Set(collector.spans().map(({ traceId }) => traceId));
  expect(traces).not.toContain(TRACE);
  expect(traces.size).toBeGreaterThan(0);
  expect(traces.size).toBeLessThan(40);
  expect(pathsOf(collector.spans())).toEqual(
    ["spawner", "spawner > context", "spawner > context > read"].flatMap((path) =>
      Array(traces.size).fill(path),
    ),
  );
});

const TASKS = `
  const tracer = trace.getTracer("app");
  async function work() {
    await new Promise((resolve) => setTimeout(resolve, 1));
    const span = tracer.startSpan("own");
    span.end();
    return span.parentSpanContext?.spanId;
  }
  export default { name: "job", tasks: { pool: work },
    *run(input, job) { return [yield* job.invokeTaskAndWait("task", work), yield* job.invokeAsTaskAndWait("pool")]; } };`;

/** An application that has an older copy of the API than the service. */
function application(source) {
  const folder = scratchFolder({ "package.json": '{ "type": "module" }', "jobs/job.ts": source + TASKS });
  mkdirSync(`${folder}/node_modules/@opentelemetry`, { recursive: true });
  symlinkSync(`${root}node_modules/opentelemetry-api-1.4`, `${folder}/node_modules/@opentelemetry/api`);
  for (const name of ["sdk-trace-base", "context-async-hooks"])
    symlinkSync(
      `${root}node_modules/@opentelemetry/${name}`,
      `${folder}/node_modules/@opentelemetry/${name}`,
    );
  return { jobs: `${folder}/jobs` };
}

test("the spans of an application with its own copy of the API are exported, below the attempts'", async () => {
  const { collector, server } = await startTraced(
    {},
    application('import { trace } from "@opentelemetry/api";'),
  );
  await server.run("job");
  await server.kill("SIGTERM");
  expect(pathsOf(collector.spans())).toEqual([
    "job",
    "job > pool",
    "job > pool > own",
    "job > task",
    "job > task > own",
  ]);
});

test("an application that registers its own SDK keeps it, and its spans are below the attempts'", async () => {
  // Its provider is asked with the context that its own copy sees, as an SDK of that copy's age would do.
  const source = `import { context, trace } from "@opentelemetry/api";
    import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
    import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
    const own = new BasicTracerProvider().getTracer("own");
    trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan: (name) => own.startSpan(name, {}, context.active()) }) });
    context.setGlobalContextManager(new AsyncLocalStorageContextManager());`;
  const { collector, server } = await startTraced({}, application(source));
  const { output } = await server.run("job");
  await server.kill("SIGTERM");
  const spans = collector.spans();
  expect(pathsOf(spans)).toEqual(["job", "job > pool", "job > task"]);
  expect(output).toEqual(["task", "pool"].map((name) => spans.find((span) => span.name === name).spanId));
});

test("a collector that hangs or refuses costs spans beyond the queue's size, and no job", async () => {
  const { collector, server, client } = await startTraced({
    OTEL_BSP_MAX_QUEUE_SIZE: "50",
    OTEL_EXPORTER_OTLP_TIMEOUT: "30000",
  });
  const count = async (result) =>
    Number((await client.metrics()).match(new RegExp(`spans_total{result="${result}"} (\\d+)`))[1]);
  const held = [];
  collector.answer = (_request, response) => held.push(response);
  await client.submitBatch(Array(200).fill({ type: "context" }));
  await expect.poll(async () => (await server.stats()).counters.succeeded).toBe(200);
  // Of 400, one batch is under way and one is queued.
  await expect.poll(() => count("dropped")).toBe(300);

  await expect.poll(() => held.length).toBe(1);
  collector.answer = (_request, response) => response.end("{}");
  held[0].writeHead(400).end();
  await server.printed(/Spans cannot be exported.*Spans are exported again/s);
  expect([await count("dropped"), await count("exported")]).toEqual([350, 50]);

  collector.answer = () => {};
  await client.run("context");
  expect(await server.kill("SIGTERM")).toBe(0);
  expect(server.output).toContain("The last spans could not be exported in time");
});

test("an embedded service traces by its option alone, in protobuf, and registers nothing on the host's thread", async () => {
  const [chosen, other] = [await startReceiver(), await startReceiver()];
  vi.stubEnv("OTEL_EXPORTER_OTLP_ENDPOINT", other.url);
  for (const otlpEndpoint of [undefined, chosen.url]) {
    const service = await startService({
      jobs,
      store: await freshStore(),
      port: 0,
      threads: 1,
      logLevel: "silent",
      otlpEndpoint,
    });
    await new Client(service).run("context").finally(() => service.stop());
  }
  expect(other.requests).toEqual([]);
  expect(chosen.requests).toMatchObject([
    {
      url: "/v1/traces",
      headers: { "content-type": "application/x-protobuf" },
      body: expect.stringContaining("stepwell.job.id"),
    },
  ]);
  expect(globalThis[Symbol.for("opentelemetry.js.api.1")]).toBeUndefined();
});

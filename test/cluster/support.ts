import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { DatabaseProxy } from "../../load/support/proxy.js";
import { root } from "../support/paths.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { type ServerOptions, startServer } from "../support/server.js";

/** A process whose lease is real: it is not cut short when the process is killed. */
export function startNode(store: string, options: ServerOptions = {}, defer = afterThisTest) {
  const env = { STEPWELL_THREADS: "1", ...options.env };
  return startServer(
    { jobs: `${root}test/fixtures/cluster`, store, keepsLease: true, ...options, env },
    defer,
  );
}

export const untilNodes = (node, count) =>
  expect.poll(async () => (await node.stats()).nodes?.length).toBe(count);

/** The input of a `located` job, and the test's handles on it. */
export function newTrace() {
  const trace = join(scratchFolder(), "trace");
  const lines = () => (existsSync(trace) ? readFileSync(trace, "utf8").trimEnd().split("\n") : []);
  return {
    input: { trace },
    lines,
    shows: (step, node) => expect.poll(lines).toContain(`${step} ${node.process.pid}`),
    letGo: () => writeFileSync(`${trace}.go`, ""),
  };
}

/** Submits them in one batch, and gives the jobs once all have ended. */
export async function runAll(node, jobs) {
  return endedAll(node, (await node.post("/jobs/batch", jobs)).body.ids);
}

export const endedAll = (node, ids) => Promise.all(ids.map((id) => node.ended(id)));

/** Puts a proxy in front of the store, until the test ends. */
export async function startProxy(store: string) {
  const proxy = await DatabaseProxy.start(store);
  afterThisTest(() => proxy.close());
  return proxy;
}

export const stepsOf = async (node, id) =>
  (await node.events(id))
    .filter(({ event }) => event === "step")
    .map(({ data }) => [data.name, data.attempt]);

export const readiness = (node) => async () => (await node.get("/ready")).status;

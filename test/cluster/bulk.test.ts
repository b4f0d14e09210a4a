import { expect, test } from "vitest";
import { fixtureJobs } from "../support/paths.js";
import { freshStore } from "../support/stores.js";
import { endedAll, startNode, untilNodes } from "./support.js";

test("bulk actions on two nodes retry each job once between them, signal each other's jobs, and share one history", async () => {
  const store = await freshStore();
  const nodes = await Promise.all([1, 2].map(() => startNode(store, { jobs: fixtureJobs })));
  const [one, other] = nodes;
  await untilNodes(one, 2);
  const count = async (query) => (await one.get(`/jobs/count?${query}`)).body.count;
  const bulk = async (node, body) => (await node.ended((await node.post("/jobs/bulk", body)).body.id)).output;

  await Promise.all(nodes.map((node) => node.post("/jobs/batch", Array(200).fill({ type: "fail" }))));
  await expect.poll(() => count("state=failed")).toBe(400);
  const filter = { type: "fail", createdBefore: new Date().toISOString() };
  const outputs = await Promise.all(nodes.map((node) => bulk(node, { action: "retry", filter })));
  expect(outputs.map(({ matched }) => matched)).toEqual([400, 400]);
  expect([outputs[0].done + outputs[1].done, await count("type=fail")]).toEqual([400, 800]);

  const { ids } = (await other.post("/jobs/batch", Array(20).fill({ type: "approval" }))).body;
  const signal = { action: "signal", name: "go", body: 7, filter: { type: "approval" } };
  expect(await bulk(one, signal)).toEqual({ matched: 20, done: 20, skipped: 0 });
  expect((await endedAll(one, ids)).map(({ output }) => output)).toEqual(Array(20).fill(7));

  const failures = async () =>
    (await other.get("/stats/history?type=fail")).body.samples.reduce((sum, { failed }) => sum + failed, 0);
  await expect.poll(failures).toBe(800);
});

import { join } from "node:path";
import { expect, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { newSchema } from "../support/stores.js";
import { checkTicketsCarried, newQueue, report, workerJobs } from "../support/workers.js";
import { startNode, untilNodes } from "./support.js";

async function twoNodes() {
  const store = newSchema();
  const nodes = [await startNode(store, { jobs: workerJobs }), await startNode(store, { jobs: workerJobs })];
  for (const node of nodes) await untilNodes(node, 2);
  return nodes;
}

test("a task is queued, claimed, kept and finished through any node", async () => {
  const [a, b] = await twoNodes();
  const [onA, onB] = [newQueue(a, "q"), newQueue(b, "q")];
  const poll = onB.next({ worker: "far" });
  await onA.has({ workers: ["far"] });
  const id = await onA.submit();
  const task = await poll;
  await a.reaches(id, "waiting");
  expect((await a.job(id)).waitingFor[0].message).not.toContain("No worker");

  for (const node of [a, b])
    expect(await report(node, task, "heartbeat", { chunks: [1], chunksFrom: 0 })).toBe(200);
  for (const node of [b, a, b])
    expect(await report(node, task, "complete", { result: "r", chunks: [2], chunksFrom: 1 })).toBe(200);
  expect((await a.ended(id)).output).toBe("r");
  const { entries } = (await b.get(`/jobs/${id}/stream`)).body;
  expect(entries.map(({ chunk, end }) => chunk ?? end)).toEqual([1, 2, "succeeded"]);
});

test("a limit holds over the workers of both nodes, and one node's permit wakes the other's poll", async () => {
  const nodes = await twoNodes();
  const jobs = Array(40).fill({ type: "remote", input: { queue: "q", limits: ["pair"] } });
  const { ids } = (await nodes[0].post("/jobs/batch", jobs)).body;
  let [held, peak] = [0, 0];
  const done = await Promise.all(
    ids.map(async (_id, index) => {
      const task = await newQueue(nodes[index % 2], "q").next();
      peak = Math.max(peak, ++held);
      await report(nodes[index % 2], task, "heartbeat");
      held--;
      expect(await report(nodes[(index >> 1) % 2], task, "complete")).toBe(200);
      return task.job;
    }),
  );
  expect([peak, done.toSorted()]).toEqual([2, ids.toSorted()]);
});

test("`stepwell copy` carries tasks, permits and overrides to PostgreSQL", async () => {
  const [from, to] = [join(scratchFolder(), "stepwell.db"), newSchema()];
  const server = await startServer({ store: from, jobs: workerJobs });
  await checkTicketsCarried(server, async () => {
    await server.kill();
    expect((await stepwell(["copy", from, to])).code).toBe(0);
    await server.start({ store: to });
  });
});

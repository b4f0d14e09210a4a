import pg from "pg";
import { submitInTransaction } from "stepwell/client";
import { expect, test } from "vitest";
import { orderPaths, pathsOf, startCollector, TRACEPARENT } from "../support/otlp.js";
import { root } from "../support/paths.js";
import { afterThisTest } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";
import { startNode } from "./support.js";

test("a job from SQL is in its submitter's trace, with each span once, though another node finishes it", async () => {
  const [collector, store] = [await startCollector(), await freshStore()];
  const options = { jobs: `${root}test/fixtures/traced`, env: collector.env };
  const first = await startNode(store, options);
  const connection = new pg.Client(store);
  await connection.connect();
  afterThisTest(() => connection.end());
  const fields = { schema: new URL(store).searchParams.get("schema"), idempotencyKey: "k" };
  const id = await submitInTransaction(connection, "order", null, { ...fields, traceparent: TRACEPARENT });
  const repeat = await submitInTransaction(connection, "order", null, fields);
  await expect.poll(async () => (await first.job(repeat)).waitingFor?.[0]?.kind).toBe("signal");

  const second = await startNode(store, options);
  await second.post(`/jobs/${id}/signals/go`, {});
  const [task] = (await first.post("/queues/ship/claim", { wait: "30s" })).body.tasks;
  await first.kill("SIGTERM");
  await second.post(`/tasks/${task.id}/complete`, { result: 1 });
  await second.ended(id);
  await second.kill("SIGTERM");
  expect(pathsOf(collector.spans())).toEqual(orderPaths());
});

import { Client } from "stepwell/client";
import { expect, test } from "vitest";
import { sharedServer } from "../support/server.js";

const server = sharedServer();

test("the client finds, counts, groups and retries by one filter, with dates, durations and lists", async () => {
  const client = new Client({ url: server.url });
  const since = new Date();
  const ids = await client.submitBatch([1, 2, 3].map((input) => ({ type: "fail", input })));
  await Promise.all(ids.map((id) => client.wait(id)));
  const filter = {
    id: ids,
    state: ["failed", "cancelled"],
    createdAfter: since,
    finishedAfter: 60_000,
    root: true,
  };

  const found = [];
  for await (const { id } of client.find({ ...filter, limit: 2 })) found.push(id);
  expect(found).toEqual(ids.toReversed());
  expect(await client.count(filter)).toEqual({ count: 3 });
  expect((await client.failures(filter)).groups).toMatchObject([{ count: 3, step: "explode" }]);
  expect(await client.bulk({ action: "retry", filter, dryRun: true })).toEqual({ count: 3 });
  const { id } = await client.bulk({ action: "retry", filter });
  expect((await client.wait(id)).output).toEqual({ matched: 3, done: 3, skipped: 0 });
  expect(await client.history({ from: "1d" })).toMatchObject({ periodMs: 600_000, samples: { length: 145 } });
});

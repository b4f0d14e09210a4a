import { expect, test } from "vitest";
import { EngineClient } from "#src/server/engine-client.js";
import { noChanges } from "#src/store/store.js";
import { gate, startWorld } from "../support/world.js";

const MIB = 1024 * 1024;

async function startWithGate(settings) {
  const done = gate();
  const held = {
    name: "held",
    *run(_input, job) {
      yield* job.invokeTaskAndWait("wait", () => done);
    },
  };
  return { done, world: await startWorld([held], settings) };
}

test("beyond the limit on queued jobs a submission is refused, a batch whole, until some have run", async () => {
  const { world, done } = await startWithGate({ concurrency: 1, maxQueued: 3 });
  const overloaded = { code: "overloaded", message: expect.stringContaining("--max-queued") };
  await world.submit("held");
  await world.submit("held", null, { delay: "1h" });
  await expect(world.submitAll(Array(3).fill({ type: "held" }))).rejects.toMatchObject(overloaded);
  await world.submitAll(Array(2).fill({ type: "held" }));
  await world.restart();
  await expect(world.submit("held")).rejects.toMatchObject(overloaded);
  expect(await world.counts()).toMatchObject({ running: 1, queued: 2, scheduled: 1 });

  done.open();
  await world.settle();
  expect(await world.run("held")).toMatchObject({ state: "succeeded" });
});

test("no more than 256 MiB of inputs and events is loaded at once, and the rest follows", async () => {
  const { world, done } = await startWithGate({});
  const ids = await world.submitAll(Array(5).fill({ type: "held", delay: "1s" }));
  // Only the stored sizes are large, which spares the test writing half a gigabyte.
  await world.read(async (transaction) => {
    const updates = (await transaction.lockJobs(ids)).map((row) => ({
      row: { ...row, size: 100 * MIB },
      fromEpoch: row.epoch,
    }));
    await transaction.write({ ...noChanges(), updates });
  });
  await world.advance("1s");
  expect(await world.counts()).toMatchObject({ running: 2, queued: 3 });
  done.open();
  expect(await world.counts()).toMatchObject({ succeeded: 5 });
});

test("writes are refused while too much is on its way to the disk, and taken again once it is there", async () => {
  const unanswered = [];
  let receive;
  const client = new EngineClient({
    send: ({ request }) => unanswered.push(request),
    listen: (listener) => (receive = listener),
  });
  const answerAll = () => {
    for (const request of unanswered.splice(0)) receive({ kind: "response", request, response: "stored" });
  };
  const jobs = [{ input: "x".repeat(4 * MIB - 2000) }];
  const underWay = Array.from({ length: 32 }, () => client.request("submit", { jobs }));
  await expect(client.request("submit", { jobs })).rejects.toMatchObject({ code: "overloaded" });

  answerAll();
  await Promise.all(underWay);
  const next = client.request("submit", { jobs });
  answerAll();
  expect(await next).toBe("stored");
});

test("large batches that come together are committed in turn, each of them whole", async () => {
  const world = await startWorld([{ name: "later", *run() {} }]);
  const sizes = [];
  const transact = world.store.transact.bind(world.store);
  world.store.transact = (node, work) =>
    transact(node, async (transaction) => {
      const commit = await work(transaction);
      if (commit?.jobs?.size > 0) sizes.push(commit.jobs.size);
      return commit;
    });
  const batch = (length) => world.submitAll(Array(length).fill({ type: "later", delay: "1h" }));
  await Promise.all([600, 600, 1500, 1, 1].map(batch));
  expect(sizes).toEqual([1200, 1500, 2]);
  expect(await world.counts()).toEqual({ scheduled: 2702 });
});

test("when a commit fails, the batches that it had put off are refused with it", async () => {
  const world = await startWorld([{ name: "quick", *run() {} }]);
  world.beforeCommit = () => {
    throw new Error("No disk.");
  };
  const codes = [];
  for (let batch = 0; batch < 3; batch++)
    world.submitAll(Array(1000).fill({ type: "quick" })).catch(({ code }) => codes.push(code));
  await world.settle();
  expect(codes).toEqual(Array(3).fill("unavailable"));
  expect(world.errors.splice(0)).toHaveLength(1);
});

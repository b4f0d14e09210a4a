import { expect, test } from "vitest";
import { gate, worldOf } from "../support/world.js";

test("a wait for a job in memory takes no transaction to begin or to end, and one for a job that has ended gets it", async () => {
  const task = gate();
  const world = await worldOf(function* (_input, job) {
    return yield* job.invokeTaskAndWait("work", () => task);
  });
  const id = await world.submit("job");
  const { client } = world.node;
  const updates = [];
  client.onWatchUpdate = (update) => updates.push(update);
  let transactions = 0;
  world.afterCommit = () => transactions++;
  const watch = async (interest) => {
    const before = transactions;
    client.watch({ kind: "watch", id, interest });
    await world.settle();
    return transactions - before;
  };

  expect(await watch("end")).toBe(0);
  task.open("done");
  await expect.poll(() => updates).toMatchObject([{ kind: "ended", row: { id, outcome: '"done"' } }]);
  expect(await watch("none")).toBe(0);
  expect(await watch("end")).toBe(1);
  expect(updates).toMatchObject([{ kind: "ended" }, { kind: "ended", row: { id } }]);
});

// Steps that have a ticket, and are given up or cannot go on.
import { defineSetup } from "stepwell";
import { expect, test } from "vitest";
import { gate, startWorld } from "../support/world.js";
import { ticketWorld } from "./tickets.js";

const ONE = { api: { concurrency: 1 } };

test("waiters whose code is gone hold up no others, and go on when it is back", async () => {
  const started = [];
  const type = (name, until) => ({
    name,
    *run(_input, job) {
      yield* job.invokeTaskAndWait("call", () => started.push(name) && until, { limits: ["api"] });
    },
  });
  const setup = defineSetup({ limits: ONE });
  const world = await startWorld([setup, type("old", gate()), type("kept")]);
  for (const name of ["old", "old", "old", "kept"]) await world.submit(name);
  await world.restart({ definitions: [setup, type("kept")] });
  await world.advance("1s");
  expect(started).toEqual(["old", "kept"]);
  await world.restart({ definitions: [setup, type("old")] });
  await world.advance("1s");
  expect(await world.counts()).toMatchObject({ succeeded: 4 });
});

test("a worker's token learns that a job was cancelled only if that had a task on its queues", async () => {
  const { world, worker } = await ticketWorld(function* (_input, job) {
    yield* job.invokeRemoteAndWait("q");
  });
  const id = await world.submit("job");
  const [task] = await worker.claim();
  await world.control(id, "cancel");
  await world.advance("1m");
  const codeFor = (queue) => worker.heartbeat(task, { queues: [queue] }).catch(({ code }) => code);
  expect([await codeFor("q"), await codeFor("other")]).toEqual(["cancelled", "lease_lost"]);
});

import { expect, test } from "vitest";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { connect } from "../store/support.js";
import { startWorld } from "../support/world.js";

test("a node that lacks a schedule's type fires it with the highest version that another node has", async () => {
  const world = await startWorld([{ name: "tick", *run() {} }]);
  const request = scheduleSchema.parse({ every: "10m", job: { type: "tick" } });
  const definition = toScheduleDefinition(request, world.node.catalog);
  await world.request("putSchedule", { name: "s", definition });

  const upgraded = await connect(world.location, "upgraded");
  await upgraded.transact(async ({ cluster }) =>
    cluster.describe({
      concurrency: 1,
      wantsStates: false,
      schedules: [],
      limits: {},
      workers: {},
      types: [{ name: "tick", versions: [2, 3] }],
    }),
  );
  await world.restart({ definitions: [] });
  await world.advance("11m");

  expect(await upgraded.call("counts")).toEqual([{ type: "tick", version: 3, state: "queued", count: 1 }]);
});

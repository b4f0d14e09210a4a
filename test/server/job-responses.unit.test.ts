import { expect, test } from "vitest";
import { newJobRow } from "#src/model/job.js";
import { renderJob } from "#src/server/job-responses.js";

const core = {
  types: new Map([["job", { name: "job", versions: [1], paused: false, reached: [] }]]),
  engine: { workers: { registry: { isPolled: () => true } } },
};
const running = {
  ...newJobRow({ id: "id", type: "job", version: 1, input: "null", createdAt: 0 }),
  state: "running",
};

test("a job that runs waits for nothing, but a suspect says that it waits for the quarantine", () => {
  const waits = [{ kind: "quarantine", message: "Its turn." }];
  const suspect = { ...running, queue: "suspect", waitingFor: JSON.stringify(waits) };
  expect(JSON.parse(renderJob(core, running)).waitingFor).toBeNull();
  expect(JSON.parse(renderJob(core, suspect)).waitingFor).toEqual(waits);
});

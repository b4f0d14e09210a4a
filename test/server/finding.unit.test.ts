import { expect, onTestFinished, test, vi } from "vitest";
import { toBulkJob } from "#src/model/bulk.js";
import { countJobs, groupFailures } from "#src/server/finding.js";

test("a count or a grouping that runs out of time says that it is a lower bound", async () => {
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const failure = { id: "a", type: "t", fingerprint: "f", finishedAt: 1, isRetried: false };
  const reader = {
    async scan() {
      now += 700;
      return { ids: ["a"], failures: [failure], next: "a" };
    },
    errors: async () => [],
  };
  expect(await countJobs({ reader }, { text: "x" })).toEqual({ count: 3, isLowerBound: true });
  expect(await groupFailures({ reader }, {}, 10, 2)).toMatchObject({
    groups: [{ count: 3 }],
    isLowerBound: true,
  });
});

test("a rate limit is refused if the bulk job could not store all its waits", () => {
  const order = { action: "retry", filter: { type: "t" }, rateLimit: { limit: 1, perMs: 1000 } };
  expect(() => toBulkJob(order, { count: 100_000 }, 0)).toThrow(/must be 5 or more/);
});

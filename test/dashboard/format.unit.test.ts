import { expect, it } from "vitest";
import { formatDuration, formatRelative } from "../../src/dashboard/format.js";

it.each([
  [0.126, "0.13ms"],
  [999.4, "999ms"],
  [999.6, "1s"],
  [12_340, "12.3s"],
  [59_990, "1m"],
  [3_599_900, "1h"],
  [3_725_000, "1h 2m"],
  [30 * 86_400_000 + 59_000, "30d"],
])("writes %d ms as %s", (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

it("counts down by the second, and back by the minute", () => {
  expect([90_500, 400, -400, -90_500].map((ms) => formatRelative(ms, 0))).toEqual([
    "in 1m 30s",
    "in a moment",
    "just now",
    "1m ago",
  ]);
});

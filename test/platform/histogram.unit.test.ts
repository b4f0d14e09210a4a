import { expect, test } from "vitest";
import { Histogram } from "#src/platform/histogram.js";

test("the percentiles of several threads' durations are within 3% of the truth", () => {
  const threads = [new Histogram(), new Histogram()];
  for (let ms = 1; ms <= 1000; ms++) new Histogram(threads[ms % 2].handle).record(ms);
  const { p50, p90, p99, ...exact } = Histogram.summarize(threads);
  expect(exact).toEqual({ count: 1000, max: 1000, sum: 500_500 });
  for (const ratio of [p50 / 500, p90 / 900, p99 / 990]) expect(Math.abs(ratio - 1)).toBeLessThan(0.03);
});

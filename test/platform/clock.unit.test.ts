import { afterEach, expect, test, vi } from "vitest";
import { parseDuration } from "#src/model/time.js";
import { systemClock } from "#src/platform/clock.js";

afterEach(() => void vi.useRealTimers());

test("an alarm 30 days away rings then, although setTimeout cannot count that far", () => {
  vi.useFakeTimers();
  const ring = vi.fn();
  systemClock.alarm(Date.now() + parseDuration("30d"), ring);
  vi.advanceTimersByTime(parseDuration("30d") - 1);
  expect(ring).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(ring).toHaveBeenCalledOnce();
});

import { afterEach, expect, test, vi } from "vitest";
import { newJobId } from "#src/model/job-id.js";

afterEach(() => void vi.useRealTimers());

test("job ids sort in the order they were made, also within one millisecond and when the clock goes back", () => {
  vi.useFakeTimers();
  const ids = Array.from({ length: 10_000 }, newJobId);
  vi.setSystemTime(Date.now() - 60_000);
  ids.push(newJobId());
  expect([...new Set(ids)].sort()).toEqual(ids);
});

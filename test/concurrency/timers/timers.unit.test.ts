import { once } from "node:events";
import { ManualTimer, SystemTimer, ThreadingTimer } from "stepwell/concurrency";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { failure } from "../support/expectations.js";

function tickTimes(timer) {
  const times = [];
  timer.on("elapsed", ({ signalTime }) => times.push(signalTime.getTime()));
  return times;
}

describe.each([ManualTimer, SystemTimer, ThreadingTimer])("$name", (Kind) => {
  it("knows its period and whether it runs", () => {
    const timer = new Kind(60_000);
    expect([timer.period, timer.running, timer.timesRun]).toEqual([60_000, false, 0]);
    timer.start(2 ** 40);
    expect([timer.period, timer.running]).toEqual([2 ** 40, true]);
    timer.dispose();
    expect(timer.running).toBe(false);
    expect(() => timer.start()).toThrow(failure("disposed", new RegExp(Kind.name)));
  });

  it("ticks once and stops if it has a delay and no period", async () => {
    const timer = new Kind();
    const times = tickTimes(timer);
    const ticked = once(timer, "elapsed");
    timer.start(0, 0);
    timer.advance?.(1000);
    await ticked;
    expect([times.length, timer.timesRun, timer.running]).toEqual([1, 1, false]);
  });

  it("refuses a missing or senseless period or delay", () => {
    for (const times of [[], [0], [-1], [Number.NaN], [Number.POSITIVE_INFINITY], ["5"], [5, -1]]) {
      expect(() => new Kind().start(...times)).toThrow(failure("invalid_argument"));
    }
  });
});

describe("on skipped time", () => {
  beforeEach(() => {
    vi.useFakeTimers({ now: 0 });
  });
  afterEach(() => {
    vi.restoreAllMocks();
    vi.useRealTimers();
  });

  describe.each([
    ["ManualTimer", ManualTimer, (timer, ms) => timer.advance(ms)],
    ["SystemTimer", SystemTimer, (_timer, ms) => vi.advanceTimersByTime(ms)],
  ])("%s", (_name, Kind, advance) => {
    it("ticks after the delay, and honours it again when started again", () => {
      const timer = new Kind(100);
      const times = tickTimes(timer);
      timer.start();
      advance(timer, 250);
      timer.start(30, 5);
      advance(timer, 40);
      timer.stop();
      advance(timer, 1000);
      expect([times, timer.timesRun]).toEqual([[100, 200, 255, 285], 4]);
    });

    it("waits out a period beyond 2^31 ms", () => {
      const timer = new Kind(2 ** 33);
      const times = tickTimes(timer);
      timer.start();
      advance(timer, 2 ** 34);
      expect(times).toEqual([2 ** 33, 2 ** 34]);
    });

    it("can be stopped by its own listener", () => {
      const timer = new Kind(10).on("elapsed", () => timer.stop());
      timer.start();
      advance(timer, 100);
      expect(timer.timesRun).toBe(1);
    });
  });

  it("a late SystemTimer merges the ticks it missed and returns to its beat", () => {
    let blockedMs = 0;
    vi.spyOn(performance, "now").mockImplementation(() => Date.now() + blockedMs);
    const times = [];
    const timer = new SystemTimer(100).on("elapsed", () => times.push(performance.now()));
    timer.start();
    blockedMs = 230;
    vi.advanceTimersByTime(270);
    expect(times).toEqual([330, 400, 500]);
  });
});

describe("ThreadingTimer", () => {
  it("counts while its owner is blocked, then delivers each tick with its own time", async () => {
    const timer = new ThreadingTimer(5);
    onTestFinished(() => timer.dispose());
    const times = tickTimes(timer);
    timer.start();
    for (const deadline = Date.now() + 30_000; timer.timesRun < 5; )
      expect(Date.now()).toBeLessThan(deadline);
    const unblockedAt = Date.now();
    expect(times).toEqual([]);
    await expect.poll(() => times.length).toBeGreaterThanOrEqual(5);
    expect(times[2]).toBeLessThan(unblockedAt);
  });

  it("hears nothing of an earlier start, and honours the new delay", async () => {
    const timer = new ThreadingTimer();
    onTestFinished(() => timer.dispose());
    timer.start(1);
    await once(timer, "elapsed");
    const restartedAt = Date.now();
    timer.start(2 ** 40, 150);
    const before = timer.timesRun;
    const [{ signalTime }] = await once(timer, "elapsed");
    expect(signalTime.getTime() - restartedAt).toBeGreaterThanOrEqual(149);
    expect(timer.timesRun).toBe(before + 1);
  });
});

import { CounterInt64, LockFreeQueue } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { failure } from "../support/expectations.js";
import { inThread } from "../support/threads.js";

describe("CounterInt64", () => {
  it("gives the new value from arithmetic, and the old one from exchanges", () => {
    const counter = new CounterInt64(2n ** 53n);
    expect(counter.increment()).toBe(2n ** 53n + 1n);
    expect(counter.getAndSet(5)).toBe(2n ** 53n + 1n);
    expect([counter.decrement(), counter.add(-6), counter.add(10n)]).toEqual([4n, -2n, 8n]);
    expect([counter.compareExchange(7n, 1n), counter.compareExchange(8n, 2n)]).toEqual([8n, 8n]);
    expect([counter.getAndReset(), counter.value]).toEqual([2n, 0n]);
  });

  it("wraps round", () => {
    const counter = new CounterInt64(2n ** 63n - 1n);
    expect([counter.increment(), counter.value]).toEqual([-(2n ** 63n), -(2n ** 63n)]);
  });

  it.each([1.5, 2 ** 53, Number.NaN, 2n ** 63n, "1"])("refuses to add %o", (amount) => {
    expect(() => new CounterInt64().add(amount)).toThrow(failure("invalid_argument"));
  });

  it("refuses a handle of the wrong kind", () => {
    expect(() => CounterInt64.from(new LockFreeQueue().handle)).toThrow(failure("wrong_handle"));
  });

  it("loses no increment among threads", async () => {
    const counter = new CounterInt64();
    const count = ({ CounterInt64 }, handle) => {
      const counter = CounterInt64.from(handle);
      for (let times = 0; times < 500_000; times++) counter.increment();
    };
    await Promise.all([1, 2, 3].map(() => inThread(count, counter.handle)));
    expect(counter.value).toBe(1_500_000n);
  });
});

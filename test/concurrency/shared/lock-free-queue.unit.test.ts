import { getEventListeners } from "node:events";
import fc from "fast-check";
import { CounterInt64, LockFreeQueue } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { expectCollected, failure } from "../support/expectations.js";
import { inThread } from "../support/threads.js";

function fill(queue) {
  let count = 0;
  while (queue.enqueue(count)) count++;
  return count;
}

describe("LockFreeQueue", () => {
  it("gives back any JSON values, in order", () => {
    const queue = new LockFreeQueue();
    const property = fc.property(fc.array(fc.jsonValue({ stringUnit: "binary" })), (values) => {
      for (const value of values) queue.enqueue(value);
      expect(queue.count).toBe(values.length);
      expect(JSON.stringify([...queue.dequeue()])).toBe(JSON.stringify(values));
      expect(queue.dequeueSingle()).toBeUndefined();
    });
    fc.assert(property, { seed: 1 });
  });

  it("carries any text as it is, across the edges of its blocks", () => {
    const queue = new LockFreeQueue({ bytes: 2048 });
    for (const tail of ["", "é", "€", "😀", "\ud83d", "\ude00", "\ufeff", "\0"]) {
      for (let length = 0; length < 400; length++) {
        const text = "x".repeat(length) + tail;
        queue.enqueueText(text);
        expect(queue.dequeueText()).toBe(text);
      }
    }
  });

  it("does not take null, false, 0 or an empty string for the end", () => {
    const queue = new LockFreeQueue();
    queue.enqueueAll([null, false, 0, ""]);
    expect([...queue.dequeue()]).toEqual([null, false, 0, ""]);
  });

  it("takes no more than the loop asks for", () => {
    const queue = new LockFreeQueue();
    queue.enqueueAll([1, 2, 3, 4]);
    expect([...queue.dequeue(0)]).toEqual([]);
    expect([...queue.dequeue(2)]).toEqual([1, 2]);
    const [third] = queue.dequeue();
    expect([third, queue.count]).toEqual([3, 1]);
  });

  it("returns false when full, and is whole afterwards", () => {
    const queue = new LockFreeQueue({ bytes: 1024 });
    expect(fill(queue)).toBe(8);
    expect(queue.enqueue("more")).toBe(false);
    expect([...queue.dequeue()]).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    expect(queue.enqueueText("x".repeat(1024))).toBe(true);
    expect(queue.dequeueText()).toHaveLength(1024);
    expect(fill(queue)).toBe(8);
  });

  it("adds all of a batch or none", () => {
    const queue = new LockFreeQueue({ bytes: 512 });
    expect(queue.enqueueAll(new Set([1, 2]))).toBe(true);
    expect(queue.enqueueAll([3, 4, 5])).toBe(false);
    expect(() => queue.enqueueAll([3, undefined])).toThrow(failure("not_json"));
    expect(queue.enqueueAll([])).toBe(true);
    expect([...queue.dequeue()]).toEqual([1, 2]);
  });

  it("refuses what can never fit", () => {
    const queue = new LockFreeQueue({ bytes: 256 });
    expect(() => queue.enqueueText("x".repeat(257))).toThrow(
      failure("too_large", /never fit in a queue of 256/),
    );
    expect(() => queue.enqueueAll([1, 2, 3])).toThrow(failure("too_large"));
    expect(fill(queue)).toBe(2);
  });

  const circular = {};
  circular.self = circular;
  it.each([
    [undefined, /value is undefined/],
    [() => 1, /value is a function/],
    [Symbol(), /value is a symbol/],
    [{ a: [1, Number.NaN] }, /value\["a"\]\[1\] is NaN/],
    [[undefined], /value\[0\] is undefined/],
    [{ at: new Date() }, /value\["at"\] is an instance of Date/],
    [new Map(), /an instance of Map/],
    [{ big: 1n }, /BigInt/],
    [circular, /circular/],
  ])("says why %o is not JSON", (value, message) => {
    const queue = new LockFreeQueue();
    expect(() => queue.enqueue(value)).toThrow(failure("not_json", message));
    expect(queue.count).toBe(0);
  });

  it("leaves out a property that is undefined", () => {
    const queue = new LockFreeQueue();
    queue.enqueue({ kept: 1, absent: undefined });
    expect(queue.dequeueSingle()).toStrictEqual({ kept: 1 });
  });

  it.each([0, -1, 1.5, Number.NaN, 2 ** 31, "1024"])("refuses a size of %o", (bytes) => {
    expect(() => new LockFreeQueue({ bytes })).toThrow(failure("invalid_argument", /^bytes must be/));
  });

  it("refuses a handle of the wrong kind", () => {
    expect(() => LockFreeQueue.from(new CounterInt64().handle)).toThrow(
      failure("wrong_handle", /not that of a CounterInt64/),
    );
    const throughJson = JSON.parse(JSON.stringify(new LockFreeQueue().handle));
    for (const handle of [undefined, null, "queue", throughJson]) {
      expect(() => LockFreeQueue.from(handle)).toThrow(failure("wrong_handle"));
    }
  });
});

describe("LockFreeQueue.wait", () => {
  it("wakes two threads that pass a ball, every time", async () => {
    const [there, back] = [new LockFreeQueue(), new LockFreeQueue()];
    const echo = inThread(
      async ({ LockFreeQueue }, handles) => {
        const [there, back] = handles.map(LockFreeQueue.from);
        for (let ball = 0; ball < 500; ball++) {
          while (there.count === 0) await there.wait();
          back.enqueue(there.dequeueSingle());
        }
      },
      [there.handle, back.handle],
    );
    for (let ball = 0; ball < 500; ball++) {
      there.enqueue(ball);
      while (back.count === 0) await back.wait();
      expect(back.dequeueSingle()).toBe(ball);
    }
    await echo;
  });

  it("sleeps while the queue is empty, then wakes every waiter", async () => {
    const queue = new LockFreeQueue();
    const waits = [queue.wait(), queue.wait(), LockFreeQueue.from(queue.handle).wait()];
    expect(await Promise.race([...waits, new Promise((resolve) => setImmediate(resolve, "asleep"))])).toBe(
      "asleep",
    );
    queue.enqueue(1);
    await Promise.all(waits);
  });

  it("resolves on an abort, and leaves no listener on the signal", async () => {
    const queue = new LockFreeQueue();
    const controller = new AbortController();
    const woken = queue.wait(controller.signal);
    queue.enqueue(1);
    await woken;
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
    queue.dequeueSingle();
    const aborted = queue.wait(controller.signal);
    controller.abort();
    await aborted;
    await queue.wait(controller.signal);
  });

  it("lets go of the queue's memory after an aborted wait", async () => {
    const abandon = () => {
      const queue = new LockFreeQueue();
      const controller = new AbortController();
      void queue.wait(controller.signal);
      controller.abort();
      return new WeakRef(queue.handle.buffer);
    };
    await expectCollected(abandon());
  });
});

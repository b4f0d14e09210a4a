import { CounterInt64, LockFreeItem, LockFreeQueue } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { inThread, startThread } from "../support/threads.js";

const MIB = 2 ** 20;

// Item number `index` of a producer is its label, repeated to a length that the label decides.
const SIZES = [0, 1, 100, 127, 128, 129, 300, 5000];

function produce({ LockFreeQueue }, { handle, producer, count, sizes, largest }) {
  const queue = LockFreeQueue.from(handle);
  const nap = new Int32Array(new SharedArrayBuffer(4));
  for (let index = 0; index < count; index++) {
    const size = index % 1000 === 999 ? largest : sizes[index % sizes.length];
    const label = `${producer},${index},${size};`;
    while (!queue.enqueueText(size === 0 ? "" : label.padEnd(size, label))) Atomics.wait(nap, 0, 0, 1);
  }
}

/** Takes items until it gets "end", checking each and its order. */
async function consume({ LockFreeQueue, CounterInt64 }, { handle, progress, keep }) {
  const queue = LockFreeQueue.from(handle);
  const taken = CounterInt64.from(progress);
  const last = new Map();
  const labels = [];
  for (;;) {
    const text = queue.dequeueText();
    if (text === "end") return labels;
    if (text === undefined) {
      await queue.wait();
      continue;
    }
    const label = text.slice(0, text.indexOf(";") + 1);
    if (text !== "") {
      const [producer, index, size] = label.slice(0, -1).split(",").map(Number);
      if (text !== label.padEnd(size, label)) throw new Error(`${label} is torn`);
      if (index <= last.get(producer)) throw new Error(`${label} is out of order`);
      last.set(producer, index);
    }
    if (keep) labels.push(label);
    taken.increment();
  }
}

async function end(queue, consumers) {
  for (const _ of consumers) await expect.poll(() => queue.enqueueText("end")).toBe(true);
  return (await Promise.all(consumers)).flat();
}

async function untilItMoves(counter, by) {
  const target = counter.value + by;
  await expect.poll(() => counter.value, { interval: 2 }).toBeGreaterThan(target);
}

describe("a queue among real threads", () => {
  it("loses, repeats, tears and reorders nothing, from 0 bytes to 1 MiB", async () => {
    const queue = new LockFreeQueue({ bytes: 3 * MIB });
    const order = { handle: queue.handle, progress: new CounterInt64().handle, keep: true };
    const count = 16_000;
    const consumers = [0, 1, 2].map(() => inThread(consume, order));
    await Promise.all(
      [0, 1, 2].map((producer) =>
        inThread(produce, { ...order, producer, count, sizes: SIZES, largest: MIB }),
      ),
    );
    const labels = await end(queue, consumers);

    const named = labels.filter((label) => label !== "");
    expect(labels).toHaveLength(3 * count);
    expect(new Set(named).size).toBe((3 * count * 7) / 8);
    expect(named.filter((label) => label.endsWith(`,${MIB};`))).toHaveLength(48);
    expect(queue.enqueueText("x".repeat(3 * MIB))).toBe(true);
  });

  it("goes on when threads are terminated at work, and each leaks one item at most", async () => {
    const bytes = 256 * 1024;
    const largest = 5120;
    const rounds = 6;
    const queue = new LockFreeQueue({ bytes });
    const [steady, doomed] = [new CounterInt64(), new CounterInt64()];
    const order = { handle: queue.handle, sizes: SIZES, largest };
    const survivor = inThread(consume, { ...order, progress: steady.handle, keep: true });
    for (let producer = 0; producer < rounds; producer++) {
      const victims = [
        startThread(produce, { ...order, producer, count: Number.POSITIVE_INFINITY }),
        startThread(consume, { ...order, progress: doomed.handle }),
      ];
      await untilItMoves(doomed, 200n);
      await Promise.all(victims.map((victim) => victim.terminate()));
    }
    await inThread(produce, { ...order, producer: rounds, count: 800 });
    const labels = await end(queue, [survivor]);

    expect(labels.filter((label) => label.startsWith(`${rounds},`))).toHaveLength(700);
    expect(queue.enqueueText("x".repeat(bytes - 2 * rounds * largest))).toBe(true);
  });
});

describe("an item among real threads", () => {
  function rewrite({ LockFreeItem, CounterInt64 }, { handle, progress, letter, sizes }) {
    const item = LockFreeItem.from(handle);
    const writes = CounterInt64.from(progress);
    for (;;) {
      const size = sizes[Number(writes.increment()) % sizes.length];
      item.data = [size, letter.repeat(size)];
    }
  }

  it("never shows half a value, while its writers are terminated at work", async () => {
    const item = new LockFreeItem([0, ""], { bytes: MIB + 100 });
    const writes = new CounterInt64();
    const order = { handle: item.handle, progress: writes.handle, sizes: [...SIZES, MIB] };
    for (let round = 0; round < 2; round++) {
      const writers = ["a", "b", "c"].map((letter) => startThread(rewrite, { ...order, letter }));
      const letters = new Set();
      const deadline = Date.now() + 30_000;
      for (let changes = 0, last = null; changes < 40 || letters.size < 3; ) {
        if (Date.now() > deadline) expect.fail("The writers have stopped");
        const value = item.data;
        if (value === last) continue;
        const [size, text] = value;
        if (text !== text.slice(0, 1).repeat(size)) expect.fail(`A value of ${size} is torn`);
        if (size > 0) letters.add(text[0]);
        last = value;
        changes++;
      }
      await Promise.all(writers.map((writer) => writer.terminate()));
    }
    item.data = [1, "z"];
    expect(item.data).toEqual([1, "z"]);
  });

  it("lets exactly one of the threads that swap from a value win", async () => {
    const item = new LockFreeItem({ count: 0 });
    const count = ({ LockFreeItem }, handle) => {
      const item = LockFreeItem.from(handle);
      for (let wins = 0; wins < 10_000; ) {
        const { count } = item.data;
        if (item.compareAndSwap({ count }, { count: count + 1 })) wins++;
      }
    };
    await Promise.all([1, 2, 3].map(() => inThread(count, item.handle)));
    expect(item.data).toEqual({ count: 30_000 });
  });
});

import assert from "node:assert/strict";
import { AsyncLockFreeList, LockFreeItem, LockFreeQueue, ManualTimer } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { BLOCK_BYTES } from "#src/concurrency/memory/block-pool.js";
import { TextQueue } from "#src/concurrency/memory/text-queue.js";
import { runCount } from "../../support/runs.js";
import { firstFailure, interleave, isLinearizable, isUnfinished } from "../support/interleave.js";

const ALL_SEEDS = Number(process.env.INTERLEAVING_SEEDS ?? 2000);
const SEEDS = process.env.INTERLEAVING_SEEDS ? ALL_SEEDS : runCount(ALL_SEEDS);

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Values that differ in every block, so that a torn one equals none. */
function valueMaker(random) {
  let made = 0;
  return () => "".padEnd([4, 4, 4, 150][random(4)], `${made++};`);
}

/** Adds operations that begin when all the others are over. */
function thenAlone(history, operations) {
  const later = operations.map((operation, index) => {
    const start = 1e6 + 2 * index;
    return { ...operation, result: operation.run(), start, end: start + 1 };
  });
  return [...history, ...later];
}

function queueScenario(random, { kill = false } = {}) {
  const blocks = 4 + random(3);
  const queue = new LockFreeQueue({ bytes: blocks * BLOCK_BYTES });
  const value = valueMaker(random);
  const blocksOf = (items) =>
    items.reduce((sum, item) => sum + Math.ceil((item.length + 2) / BLOCK_BYTES), 0);
  const enqueue = (items) => ({
    run: () => (items.length === 1 ? queue.enqueue(items[0]) : queue.enqueueAll(items)),
    model: (state, call) => {
      if (call.result !== false) return [...state, ...items];
      // Each operation that is under way elsewhere may hold blocks: those of two items at most.
      const others = history.filter(
        (other) => other !== call && other.start < call.end && other.end > call.start,
      );
      return blocksOf([...state, ...items]) + 4 * others.length > blocks ? state : undefined;
    },
  });
  const dequeue = {
    run: () => queue.dequeueSingle(),
    model: (state, call) => (isUnfinished(call) || call.result === state[0] ? state.slice(1) : undefined),
  };
  const operation = () => (random(2) ? dequeue : enqueue(times(random(5) ? 1 : 2, value)));
  const history = interleave(
    times(3, () => times(7, operation)),
    random,
    { kill },
  );

  const drained = thenAlone(
    history,
    times(blocks + 1, () => dequeue),
  );
  assert(isLinearizable(drained, []), "no order of the operations explains their results");
  let free = 0;
  while (free <= blocks && queue.enqueue(free)) free++;
  assert(free <= blocks && free >= (kill ? blocks - 4 : blocks), `${free} of ${blocks} blocks are free`);
}

function itemScenario(random, { kill = false } = {}) {
  const value = valueMaker(random);
  const written = [value()];
  const { handle } = new LockFreeItem(written[0], { bytes: 2 * BLOCK_BYTES });
  const operation = (item) => {
    const kind = random(3);
    if (kind === 0) {
      return { run: () => item.data, model: (state, call) => (call.result === state ? state : undefined) };
    }
    const expected = written[random(written.length)];
    const next = value();
    written.push(next);
    if (kind === 1) return { run: () => Object.assign(item, { data: next }), model: () => next };
    return {
      // A fresh object, since a replay must find its cache as the first call did.
      run: () => LockFreeItem.from(handle).compareAndSwap(expected, next),
      model: (state, call) => {
        if (!isUnfinished(call) && call.result !== (state === expected)) return undefined;
        return state === expected ? next : state;
      },
    };
  };
  const programs = times(3, () => LockFreeItem.from(handle)).map((item) => times(7, () => operation(item)));
  const lastRead = {
    run: () => LockFreeItem.from(handle).data,
    model: (state, call) => (call.result === state ? state : undefined),
  };
  const history = thenAlone(interleave(programs, random, { kill }), [lastRead]);
  assert(isLinearizable(history, written[0]), "no order of the operations explains their results");
}

function listScenario(random) {
  const list = new AsyncLockFreeList({ bytes: 2 * BLOCK_BYTES, timer: new ManualTimer() });
  // `dispose` flushes as `flush` does, but not inside a promise, which would swallow the pause.
  const flushedBy = (use) => {
    const attached = AsyncLockFreeList.from(list.handle);
    use(attached);
    attached.dispose();
  };
  const add = (item, flush) => ({
    item,
    run: () => (flush ? flushedBy((own) => own.add(item)) : AsyncLockFreeList.from(list.handle).add(item)),
    model: (state) => (items[state.length] === item ? [...state, item] : undefined),
  });
  const programs = times(3, (thread) => times(4, (index) => add(10 * thread + index, random(2))));
  const history = interleave(programs, random, { kill: true });
  flushedBy(() => {});
  const items = [...list];
  assert(isLinearizable(history, []), `the writes cannot have made ${items}`);
  assert(new Set(items).size === items.length, `a write was applied twice: ${items}`);
}

describe("one access to shared memory at a time", () => {
  it.each([
    ["a queue behaves as a plain array", queueScenario],
    ["a queue goes on when a thread stops for ever", (random) => queueScenario(random, { kill: true })],
    ["an item behaves as a plain variable", itemScenario],
    ["an item goes on when a thread stops for ever", (random) => itemScenario(random, { kill: true })],
    ["a list applies each write once and in order, whoever flushes or stops", listScenario],
  ])("%s", (_title, scenario) => {
    expect(firstFailure(SEEDS, scenario)).toBeUndefined();
  });

  it("no sleeper misses an enqueue that completes, even after a producer has stopped half-way", () => {
    let asleep = false;
    let slept = 0;
    const atomics = {
      notify: () => {
        asleep = false;
      },
      waitAsync: (words, index, expected) => {
        asleep = words[index] === expected;
        if (asleep) slept++;
        return { async: asleep, value: new Promise(() => {}) };
      },
    };
    const scenario = (random) => {
      const buffer = TextQueue.allocate(1024);
      const enqueue = { run: () => new TextQueue(buffer).enqueue("item") };
      const sleep = { run: () => new TextQueue(buffer).bell.listen(() => {}) };
      const kill = random(2) === 1;
      asleep = false;
      interleave([[enqueue], [sleep]], random, { kill });
      if (kill) enqueue.run();
      assert(!asleep, "the consumer sleeps beside an item");
    };
    expect(firstFailure(4 * SEEDS, scenario, { atomics })).toBeUndefined();
    expect(slept).toBeGreaterThan(SEEDS / 2);
  });
});

// These show that the scenarios above are sharp enough: each tag, taken out alone, is missed.
describe("without its tag", () => {
  it.each([
    ["the top of the free list", queueScenario, (index) => index === 0],
    ["a queue's head", queueScenario, (index) => index === 8],
    ["a queue's tail", queueScenario, (index) => index === 16],
    ["the link between a queue's nodes", queueScenario, (index) => index >= 32],
    ["an item's link", itemScenario, (index) => index === 8],
  ])("%s is caught going wrong", (_title, scenario, untagged) => {
    expect(firstFailure(ALL_SEEDS, scenario, { untagged })).toMatch(/^seed \d+: /);
  });
});

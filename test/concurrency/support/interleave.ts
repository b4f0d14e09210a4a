// Runs the shipped code of several pretend threads on one real thread, switching between them at any
// access to shared memory. A thread is paused by throwing out of the access that it may not make yet. To go
// on, its operation is called again, and the accesses that it has made already get their recorded answers.
import { BLOCK_BYTES, BlockPool } from "#src/concurrency/memory/block-pool.js";

export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 0x85ebca6b);
    return ((mixed ^ (mixed >>> 13)) >>> 0) % below;
  };
}

const PAUSE = Symbol("pause");
const MAX_ACCESSES = 5000;
const isShared = (view) => view.buffer instanceof SharedArrayBuffer;

/** The thread that is running, if any. */
let active: { log: { name: string; answer: unknown }[]; cursor: number; budget: number } | undefined;

function access(name, perform) {
  if (active === undefined) return perform();
  if (active.cursor === active.log.length) {
    if (active.budget-- <= 0) throw PAUSE;
    if (active.cursor > MAX_ACCESSES) throw new Error("An operation never ends");
    active.log.push({ name, answer: perform() });
  }
  const entry = active.log[active.cursor++];
  if (entry.name !== name) throw new Error(`The replay made ${name} where ${entry.name} was recorded`);
  return entry.answer;
}

/**
 * Calls `body` with every way to shared memory intercepted. The 64-bit words whose index `untagged` accepts
 * lose their tag when written. `atomics` replaces operations that cannot be real here.
 */
export function withInterception(body, { untagged = (_index) => false, atomics = {} } = {}) {
  const restore = [];
  const patch = (owner, name, wrap) => {
    const real = owner[name];
    owner[name] = wrap(real);
    restore.push(() => Object.assign(owner, { [name]: real }));
  };
  for (const name of ["load", "store", "add", "compareExchange", "notify", "waitAsync"]) {
    patch(Atomics, name, (real) => (view, index, ...operands) => {
      if (typeof operands.at(-1) === "bigint" && untagged(index)) operands.push(operands.pop() & 0xffffffffn);
      return access(`${name} ${index}`, () => (atomics[name] ?? real)(view, index, ...operands));
    });
  }
  patch(
    Buffer.prototype,
    "write",
    (real) =>
      function (...rest) {
        return isShared(this) ? access("write", () => real.apply(this, rest)) : real.apply(this, rest);
      },
  );
  patch(BlockPool, "copyBlock", (real) => (from, start, to, at) => {
    if (isShared(to)) return access("copy in", () => real(from, start, to, at));
    const block = access("copy out", () => from.slice(start, start + BLOCK_BYTES / from.BYTES_PER_ELEMENT));
    return real(block, 0, to, at);
  });
  patch(
    Buffer.prototype,
    "toString",
    (real) =>
      function (...rest) {
        if (isShared(this)) throw new Error("Text was decoded from memory that another thread can change");
        return real.apply(this, rest);
      },
  );
  try {
    return body();
  } finally {
    for (const undo of restore) undo();
  }
}

/**
 * `programs` has a list of operations for each thread, each with a `run`. Gives the history: the operations
 * with their `result` and their `start` and `end` times. With `kill`, the first thread stops for ever at a
 * random access, and the operation that it was in has no end.
 */
export function interleave(programs, random, { kill = false } = {}) {
  const history = [];
  let clock = 0;
  let threads = programs.map((operations, index) => ({
    operations: [...operations],
    life: kill && index === 0 ? random(20 * operations.length) : Number.POSITIVE_INFINITY,
    call: undefined,
    log: [],
    cursor: 0,
    budget: 0,
  }));
  while (threads.length > 0) {
    const thread = threads[random(threads.length)];
    // Short bursts find races between neighbouring accesses; long ones reuse blocks under a paused thread.
    thread.budget = Math.min(1 + random([2, 6, 20, 120][random(4)]), thread.life);
    thread.life -= thread.budget;
    active = thread;
    try {
      while (thread.operations.length > 0) {
        if (thread.call === undefined) {
          thread.call = { ...thread.operations[0], start: clock++, end: Number.POSITIVE_INFINITY };
          thread.log = [];
          history.push(thread.call);
        }
        thread.cursor = 0;
        thread.call.result = thread.call.run();
        thread.call.end = clock++;
        thread.call = undefined;
        thread.operations.shift();
      }
    } catch (error) {
      if (error !== PAUSE) throw error;
    } finally {
      active = undefined;
    }
    threads = threads.filter(({ operations, life }) => operations.length > 0 && life > 0);
  }
  return history;
}

/**
 * Whether the history could have happened one operation at a time, in an order that keeps every operation
 * between its start and its end. Each operation's `model(state, call)` gives the next state, or `undefined` if
 * its result is impossible in that state. One with no end may have taken effect or not.
 */
export function isLinearizable(history, initial) {
  const tried = new Set();
  const search = (left, state) => {
    const firstEnd = Math.min(...left.map((call) => call.end));
    if (firstEnd === Number.POSITIVE_INFINITY) return true;
    const key = JSON.stringify([left.map((call) => call.start), state]);
    if (tried.has(key)) return false;
    tried.add(key);
    return left.some((call) => {
      const next = call.start < firstEnd ? call.model(state, call) : undefined;
      const others = left.filter((other) => other !== call);
      return next !== undefined && search(others, next);
    });
  };
  return search(history, initial);
}

export const isUnfinished = (call) => call.end === Number.POSITIVE_INFINITY;

/** The first seed below `seeds` for which `scenario` throws, and why. */
export function firstFailure(seeds, scenario, options = {}) {
  return withInterception(() => {
    for (let seed = 0; seed < seeds; seed++) {
      try {
        scenario(seededRandom(seed));
      } catch (error) {
        return `seed ${seed}: ${error.message}`;
      }
    }
    return undefined;
  }, options);
}

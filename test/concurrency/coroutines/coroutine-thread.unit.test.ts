import { Coroutine, CoroutineThread, invokeTaskAndWait, Step } from "stepwell/concurrency";
import { afterEach, describe, expect, it, vi } from "vitest";
import { coroutine, deferred, finished, nextCycle, resultOf, startedThread } from "../support/coroutines.js";
import { expectCollected, failure } from "../support/expectations.js";

const loopTurn = () => new Promise((resolve) => setImmediate(resolve));

const counting = (log, name, turns, onTurn = () => {}) =>
  coroutine(function* () {
    for (let turn = 0; turn < turns; turn++) {
      log.push(name);
      onTurn();
      yield Step.current;
    }
  });

const waitingFor = (promise, log = []) =>
  coroutine(function* () {
    try {
      log.push(yield* invokeTaskAndWait(promise));
    } finally {
      log.push("finally");
    }
  });

afterEach(() => vi.restoreAllMocks());

describe("CoroutineThread", () => {
  it("gives turns in strict rotation", async () => {
    const log = [];
    const thread = startedThread(counting(log, "a", 3), counting(log, "b", 1), counting(log, "c", 2));
    expect(log).toEqual([]);
    await finished(thread);
    expect(log.join("")).toBe("abcaca");
    expect([thread.startedCoroutines, thread.terminatedCoroutines]).toEqual([3, 3]);
  });

  it("lets I/O in after its time slice, then goes on where it stopped", async () => {
    let nowMs = 0;
    vi.spyOn(performance, "now").mockImplementation(() => nowMs);
    const log = [];
    const slow = (name) => counting(log, name, 3, () => (nowMs += 6));
    const thread = startedThread(slow("a"), slow("b"), slow("c"));
    thread.on("cycle", (durationMs) => log.push(`(${durationMs})`));
    setImmediate(() => log.push("io"));
    await finished(thread);
    expect(log.join("")).toBe("ab(12)ioca(12)bc(12)ab(12)c(6)");
    expect(thread.cycles).toBe(5);
  });

  it("overruns its slice by 32 turns at most when quick turns become slow", async () => {
    let nowMs = 0;
    vi.spyOn(performance, "now").mockImplementation(() => nowMs);
    const log = [];
    const thread = startedThread(counting(log, "a", 2000, () => (nowMs += log.length > 1000 ? 10 : 0)));
    expect(await nextCycle(thread)).toBeLessThanOrEqual(320);
    expect(await nextCycle(thread)).toBe(10);
    thread.stop();
  });

  it("runs no cycle while all wait, and one for all that wake together", async () => {
    vi.spyOn(performance, "now").mockReturnValue(0);
    const gate = deferred();
    const thread = startedThread(...Array.from({ length: 100 }, () => waitingFor(gate.promise)));
    for (let turn = 0; turn < 5; turn++) await loopTurn();
    expect(thread.cycles).toBe(1);
    gate.resolve();
    await gate.promise;
    await loopTurn();
    expect([thread.cycles, thread.terminatedCoroutines]).toEqual([2, 100]);
  });

  it("gives no turn before start or during a pause", async () => {
    const log = [];
    const thread = new CoroutineThread();
    thread.addCoroutine(
      counting(log, "a", 2, () => log.length === 1 && thread.pause()),
      counting(log, "b", 2),
    );
    await loopTurn();
    expect([thread.status, log]).toEqual(["created", []]);
    thread.start();
    await loopTurn();
    await loopTurn();
    expect([thread.status, log]).toEqual(["paused", ["a"]]);
    thread.start();
    await finished(thread);
    expect([thread.status, log.join("")]).toEqual(["running", "abab"]);
  });

  it("drops everything on stop, even from inside a turn, and can start again", async () => {
    const log = [];
    const thread = startedThread(
      waitingFor(new Promise(() => {}), log),
      counting(log, "a", 9, () => thread.stop()),
      counting(log, "b", 9),
    );
    await nextCycle(thread);
    expect([thread.status, thread.terminatedCoroutines, log]).toEqual(["stopped", 3, ["a"]]);
    thread.addCoroutine(counting(log, "c", 1));
    thread.start();
    await finished(thread);
    expect(log).toEqual(["a", "c"]);
  });

  it("refuses what is not a coroutine, and one that was added before", () => {
    const once = counting([], "a", 1);
    const thread = startedThread(once);
    expect(() => thread.addCoroutine(once)).toThrow(failure("invalid_argument", /added before/));
    expect(() => thread.addCoroutine(function* () {})).toThrow(failure("invalid_argument", /not a function/));
    expect(() => new CoroutineThread(Number.NaN)).toThrow(failure("invalid_argument"));
  });

  it("takes the null coroutine any number of times", async () => {
    const thread = startedThread(Coroutine.nullCoroutine, Coroutine.nullCoroutine);
    await finished(thread);
    expect(thread.terminatedCoroutines).toBe(2);
  });
});

describe("a coroutine that throws", () => {
  const error = new Error("broken");
  function* throwing() {
    throw error;
  }

  it("ends and is reported, while the others go on", async () => {
    const log = [];
    const broken = coroutine(throwing);
    const thread = startedThread(broken, counting(log, "b", 1));
    thread.on("error", (...reported) => log.push(reported));
    await expect.poll(() => thread.terminatedCoroutines).toBe(2);
    expect(log).toEqual([[error, broken], "b"]);
    expect(broken.shouldTerminate).toBe(true);
  });

  it("is printed when nobody listens", async () => {
    const print = vi.spyOn(console, "error").mockImplementation(() => {});
    await nextCycle(startedThread(coroutine(throwing)));
    expect(print).toHaveBeenCalledExactlyOnceWith("A coroutine failed:", error);
  });

  it("starts again, on a later cycle, until onError sets shouldTerminate", async () => {
    const cycles = [];
    const stubborn = coroutine(throwing, {
      onError() {
        this.shouldTerminate = cycles.push(thread.cycles) === 3;
      },
    });
    const thread = startedThread(stubborn);
    await finished(thread);
    expect(cycles).toEqual([0, 1, 2]);
  });

  it("ends and is reported if onError throws too", async () => {
    const onError = () => JSON.parse("{");
    const thread = startedThread(coroutine(throwing, { onError }));
    await expect(finished(thread)).rejects.toThrow(SyntaxError);
    expect(thread.terminatedCoroutines).toBe(1);
  });

  it("is told when it yields a bare promise, or is async", async () => {
    const forgetful = resultOf(function* () {
      yield Promise.resolve();
    });
    await expect(forgetful).rejects.toEqual(failure("invalid_argument", /Promise.*invokeTaskAndWait/));
    const thread = startedThread(coroutine(async function* () {}));
    await expect(finished(thread)).rejects.toEqual(failure("invalid_argument", /not async/));
  });
});

describe("shouldTerminate", () => {
  it("drops a waiting coroutine at once, without unwinding it", async () => {
    const log = [];
    const gate = deferred();
    const waiter = waitingFor(gate.promise, log);
    const thread = startedThread(waiter);
    await nextCycle(thread);
    waiter.shouldTerminate = true;
    expect(thread.terminatedCoroutines).toBe(1);
    gate.reject(new Error("nobody hears this"));
    await loopTurn();
    await loopTurn();
    expect(log).toEqual([]);
  });

  it("drops a ready coroutine, one that has not begun, and itself at its next yield", async () => {
    const log = [];
    const [ready, early] = [counting(log, "a", 9), counting(log, "never", 9)];
    early.shouldTerminate = true;
    const killer = coroutine(function* () {
      ready.shouldTerminate = this.shouldTerminate = true;
      log.push("b");
      yield invokeTaskAndWait(Promise.reject(new Error("nobody hears this")));
      log.push("never");
    });
    await finished(startedThread(ready, early, killer));
    expect(log).toEqual(["a", "b"]);
  });

  it("retains nothing, though the promise and the thread live on", async () => {
    const gate = deferred();
    const thread = startedThread();
    const dropOne = async () => {
      const waiter = waitingFor(gate.promise);
      thread.addCoroutine(waiter);
      await nextCycle(thread);
      waiter.shouldTerminate = true;
      return new WeakRef(waiter);
    };
    await expectCollected(await dropOne());
    gate.resolve();
    expect(thread.terminatedCoroutines).toBe(1);
  });
});

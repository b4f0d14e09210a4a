import {
  Container,
  Coroutine,
  invokeCoroutineAndWait,
  invokeLocalAndWait,
  invokeTaskAndWait,
  Step,
} from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { coroutine, deferred, finished, nextCycle, resultOf, startedThread } from "../support/coroutines.js";
import { failure } from "../support/expectations.js";

const error = new Error("broken");

function* caught(step) {
  try {
    yield* step;
  } catch (thrown) {
    return thrown;
  }
}

/** Runs `run` beside a coroutine that logs a dot on each of its three turns. */
async function besideDots(run) {
  const log = [];
  const dots = coroutine(function* () {
    for (const dot of "...") {
      log.push(dot);
      yield* Step.current;
    }
  });
  const thread = startedThread(
    coroutine(() => run(log)),
    dots,
  );
  await finished(thread);
  return { log: log.join(""), started: thread.startedCoroutines };
}

describe("invokeTaskAndWait", () => {
  it("gives the value after yield and after yield*, or throws the error", async () => {
    const results = await resultOf(function* () {
      return [
        yield invokeTaskAndWait(Promise.resolve(1)),
        yield* invokeTaskAndWait(Promise.resolve(2)),
        yield* caught(invokeTaskAndWait(Promise.reject(error))),
      ];
    });
    expect(results).toEqual([1, 2, error]);
  });

  it("is not ready until the promise settles", async () => {
    const gate = deferred();
    const waiter = coroutine(function* () {
      yield invokeTaskAndWait(gate.promise);
    });
    expect(waiter.isReady).toBe(true);
    await nextCycle(startedThread(waiter));
    expect(waiter.isReady).toBe(false);
    gate.resolve();
    await gate.promise;
    expect(waiter.isReady).toBe(true);
  });
});

describe("invokeLocalAndWait", () => {
  it("gives way on null and on a step, but not on data", async () => {
    const { log } = await besideDots(function* (log) {
      yield invokeLocalAndWait(function* () {
        for (const yielded of ["data", null, Step.current]) {
          log.push("x");
          yield yielded;
        }
      });
      log.push("end");
    });
    expect(log).toBe("xx.x.end.");
  });

  it("gives the return value or else the last data, in the container too", async () => {
    const container = new Container();
    function* yielding(returned) {
      yield* [1, 0, null];
      return returned;
    }
    const results = await resultOf(function* () {
      return [yield invokeLocalAndWait(() => yielding(null)), yield* invokeLocalAndWait(yielding, container)];
    });
    expect([...results, container.rawData]).toEqual([null, 0, 0]);
  });

  it("passes values and errors through any depth", async () => {
    function* inner() {
      throw yield* caught(invokeTaskAndWait(Promise.reject(error)));
    }
    function* outer() {
      return [yield invokeTaskAndWait(1), yield* caught(invokeLocalAndWait(inner))];
    }
    expect(await resultOf(() => invokeLocalAndWait(outer))).toEqual([1, error]);
  });

  it("refuses a function that makes no generator", async () => {
    const thrown = await resultOf(() => caught(invokeLocalAndWait(async () => {})));
    expect(thrown).toEqual(failure("invalid_argument", /generator/));
  });
});

describe.each([
  ["added", true],
  ["inline", false],
])("invokeCoroutineAndWait of an %s child", (_title, added) => {
  it("takes its turns in the right place and gives its result", async () => {
    const outcome = await besideDots(function* (log) {
      const child = coroutine(function* () {
        log.push("c");
        yield Step.current;
        return "result";
      });
      log.push(yield* invokeCoroutineAndWait(child, added));
    });
    expect(outcome).toEqual(added ? { log: ".c..result", started: 3 } : { log: "c.result..", started: 2 });
  });

  it("throws its error in the parent, and reports nothing", async () => {
    const child = coroutine(() => invokeTaskAndWait(Promise.reject(error))[Symbol.iterator]());
    expect(await resultOf(() => caught(invokeCoroutineAndWait(child, added)))).toBe(error);
  });

  it("waits while its onError restarts it", async () => {
    let runs = 0;
    function* flaky() {
      if (++runs < 3) throw error;
      return runs;
    }
    const child = coroutine(flaky, { onError() {} });
    expect(await resultOf(() => invokeCoroutineAndWait(child, added))).toBe(3);
  });

  it("gives undefined for the null coroutine, and for a child that is dropped", async () => {
    const child = coroutine(function* () {
      setImmediate(() => Object.assign(this, { shouldTerminate: true }));
      return yield invokeTaskAndWait(new Promise(() => {}));
    });
    const results = await resultOf(function* () {
      return [
        yield invokeCoroutineAndWait(Coroutine.nullCoroutine, added),
        yield invokeCoroutineAndWait(child, added),
      ];
    });
    expect(results).toEqual([undefined, undefined]);
  });

  it(added ? "outlives a dropped parent" : "is dropped with its parent", async () => {
    const child = coroutine(function* () {
      yield invokeTaskAndWait(new Promise(() => {}));
    });
    const parent = coroutine(function* () {
      yield invokeCoroutineAndWait(child, added);
    });
    await nextCycle(startedThread(parent));
    expect(parent.isReady).toBe(false);
    parent.shouldTerminate = true;
    expect(child.shouldTerminate).toBe(!added);
  });

  it("joins a child that is running already, or has ended", async () => {
    let runs = 0;
    const child = coroutine(function* () {
      yield invokeTaskAndWait(null);
      return ++runs;
    });
    startedThread(child);
    const results = await resultOf(function* () {
      return [yield invokeCoroutineAndWait(child, added), yield invokeCoroutineAndWait(child, added)];
    });
    expect(results).toEqual([1, 1]);
  });

  it("nests 20,000 deep, and can be dropped from the top", async () => {
    let innermost: Coroutine;
    const nested = (depth) =>
      coroutine(function* () {
        innermost = this;
        if (depth === 0) return yield invokeTaskAndWait(new Promise(() => {}));
        return yield invokeCoroutineAndWait(nested(depth - 1), added);
      });
    const top = nested(20_000);
    const thread = startedThread(top);
    do await nextCycle(thread);
    while (thread.startedCoroutines < (added ? 20_001 : 1) || innermost.isReady);
    expect(top.isReady).toBe(false);
    thread.stop();
    expect(innermost.shouldTerminate).toBe(true);
  });
});

import { fileURLToPath } from "node:url";
import { invokeAsTaskAndWait, Step, TaskPool } from "stepwell/concurrency";
import { describe, expect, it, onTestFinished } from "vitest";
import { coroutine, resultOf, startedThread } from "../support/coroutines.js";
import { failure } from "../support/expectations.js";

const tasks = new URL("./tasks.fixture.js", import.meta.url);
const sharedWords = () => new Int32Array(new SharedArrayBuffer(8));
const untilSpinning = (words) => expect.poll(() => Atomics.load(words, 0)).not.toBe(0);

function poolOf(threads) {
  const pool = new TaskPool({ threads });
  onTestFinished(() => pool.close());
  return pool;
}

describe("invokeAsTaskAndWait", () => {
  it("runs on another thread while the other coroutines go on", async () => {
    const words = sharedWords();
    const releaser = coroutine(function* () {
      while (Atomics.load(words, 0) === 0) yield Step.current;
      Atomics.store(words, 1, 1);
    });
    startedThread(releaser);
    expect(await resultOf(() => invokeAsTaskAndWait(tasks, "spin", words))).toBe("released");
  });

  it("throws the task's error at the yield", async () => {
    const failing = resultOf(() => invokeAsTaskAndWait(tasks, "fail", "too far", { pool: poolOf(1) }));
    await expect(failing).rejects.toThrow(new RangeError("too far"));
  });

  it("stops the task's thread on an abort", async () => {
    const words = sharedWords();
    const controller = new AbortController();
    const options = { pool: poolOf(1), signal: controller.signal };
    const spinning = resultOf(() => invokeAsTaskAndWait(tasks, "spin", words, options));
    await untilSpinning(words);
    controller.abort(new Error("enough"));
    await expect(spinning).rejects.toThrow("enough");
    await expect.poll(() => Atomics.exchange(words, 0, 0), { interval: 100 }).toBe(0);
  });
});

describe("TaskPool", () => {
  it("imports a task's module once for each thread", async () => {
    const pool = poolOf(1);
    await pool.run(tasks, "refuseImports");
    expect(await pool.run(tasks, "double", 2)).toBe(4);
  });

  it("reuses no more threads than it was given", async () => {
    const pool = poolOf(2);
    const ids = await Promise.all(
      Array.from({ length: 50 }, () => pool.run(fileURLToPath(tasks), "whichThread")),
    );
    expect(new Set(ids).size).toBeLessThanOrEqual(2);
  });

  it("serves those that wait behind a task that is aborted, or that exits", async () => {
    const pool = poolOf(1);
    const words = sharedWords();
    const [running, waiting] = [new AbortController(), new AbortController()];
    const outcomes = Promise.allSettled([
      pool.run(tasks, "spin", words, running),
      pool.run(tasks, "double", 0, waiting),
      pool.run(tasks, "exit"),
      pool.run(tasks, "double", 21),
    ]);
    await untilSpinning(words);
    waiting.abort("second");
    running.abort("first");
    expect((await outcomes).map(({ value, reason }) => value ?? reason.message ?? reason)).toEqual([
      "first",
      "second",
      expect.stringMatching(/exited with code: 3/),
      42,
    ]);
  });

  it("names a missing export, a relative path and an argument that cannot be copied", async () => {
    const pool = poolOf(1);
    await expect(pool.run(tasks, "triple")).rejects.toThrow(/exports no function named "triple"/);
    await expect(pool.run("./tasks.js", "double")).rejects.toEqual(failure("invalid_argument", /new URL/));
    await expect(pool.run(tasks, "double", () => {})).rejects.toThrow(/could not be cloned/);
    expect(await pool.run(tasks, "double", 1)).toBe(2);
  });

  it("rejects running, waiting and later tasks once closed", async () => {
    const pool = poolOf(1);
    const words = sharedWords();
    const outcomes = Promise.allSettled([pool.run(tasks, "spin", words), pool.run(tasks, "double", 1)]);
    await untilSpinning(words);
    await pool.close();
    expect((await outcomes).map(({ reason }) => reason)).toEqual([failure("disposed"), failure("disposed")]);
    await expect(pool.run(tasks, "double", 1)).rejects.toEqual(failure("disposed"));
  });
});

describe("a closure in the place of a module", () => {
  it("is refused with the advice to export it", async () => {
    await expect(poolOf(1).run(() => 1)).rejects.toThrow(
      failure("invalid_argument", /cannot cross threads. Export it .* new URL\("\.\/work\.js"/),
    );
  });
});

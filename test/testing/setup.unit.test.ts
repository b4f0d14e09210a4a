import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { defineSetup } from "stepwell";
import { neverEnds, runJob, startJob } from "stepwell/testing";
import { expect, onTestFinished, test, vi } from "vitest";

const job = {
  name: "job",
  tasks: { pooled: (n, { context }) => n + context.n },
  *run(_input, job) {
    const n = yield* job.invokeTaskAndWait("read", ({ context, log }) => {
      log.info({ n: context.n }, "Read");
      return context.n;
    });
    yield* job.sleep("1h");
    return yield* job.invokeAsTaskAndWait("pooled", n);
  },
};

test("a set-up's context is made once, and disposed of when the job has ended", async () => {
  const calls = [];
  const setup = defineSetup({
    context: async () => calls.push("made") && { n: 2 },
    dispose: ({ n }) => calls.push(`disposed ${n}`),
  });
  const started = await startJob(job, undefined, { setup });
  await started.restart();
  expect(calls).toEqual(["made"]);
  expect([await started.result(), await started.result()]).toEqual([4, 4]);
  expect(calls).toEqual(["made", "disposed 2"]);
  expect(started.logs).toEqual([
    { level: "info", message: "Read", n: 2, job: started.id, type: "job", step: "read" },
  ]);

  expect(await runJob(job, undefined, { setup, context: { n: 5 } })).toBe(10);
  expect(calls).toHaveLength(2);
});

test("a context that cannot be made fails the test with the reasons", async () => {
  const setup = defineSetup({ context: () => Promise.reject(new AggregateError([new Error("refused")])) });
  await expect(runJob(job, undefined, { setup })).rejects.toThrow(
    "Cannot make the context of the set-up: refused",
  );
});

test("`aroundTask` wraps each attempt, and the clock waits for it but not for a task that hangs", async () => {
  const current = new AsyncLocalStorage();
  const setup = defineSetup({
    async aroundTask({ attempt }, next) {
      await sleep(5);
      const result = await current.run(attempt, next);
      await sleep(5);
      return `<${result}>`;
    },
  });
  const flaky = {
    name: "flaky",
    *run(_input, job) {
      return yield* job.invokeTaskAndWait("work", () => {}, { timeout: "1s" });
    },
  };
  const work = ({ attempt }) => (attempt === 1 ? neverEnds : current.getStore());
  expect(await runJob(flaky, undefined, { setup, stubs: { work } })).toBe("<2>");
});

test("with no set-up, a pool task gets its argument alone", async () => {
  const counting = { ...job, tasks: { pooled: (...values) => values.length } };
  expect(await runJob(counting, undefined, { stubs: { read: 1 } })).toBe(1);
});

test("a job reads its key, its tags and its parent", async () => {
  const child = {
    name: "child",
    *run(_input, { key, tags, parentId, scheduledFor }) {
      return { key, tags, parentId, scheduledFor };
    },
  };
  const parent = {
    name: "parent",
    *run(_input, job) {
      return yield* job.invokeCoroutineAndWait(child, null, { key: "k", tags: job.tags });
    },
  };
  expect(await runJob(child)).toEqual({ key: null, tags: [], parentId: null, scheduledFor: null });
  const started = await startJob(parent, undefined, { types: [child], tags: ["t"] });
  expect(await started.result()).toEqual({ key: "k", tags: ["t"], parentId: started.id, scheduledFor: null });
});

test("a stub that was never used is named once the job has ended, with the step that was meant", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const started = await startJob(job, undefined, { context: { n: 1 }, stubs: { raed: 7, pooled: 0 } });
  expect([started.unusedStubs, warn.mock.calls]).toEqual([["raed", "pooled"], []]);
  await started.result();
  expect(warn.mock.calls.map(([message]) => message)).toEqual([
    "Job `job`: The stub `raed` was never used; did you mean `read`, which ran for real?",
  ]);
});

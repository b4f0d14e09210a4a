import { setTimeout as sleep } from "node:timers/promises";
import { CancelledError, defineJob, TimeoutError } from "stepwell";
import { neverEnds, runJob, startJob } from "stepwell/testing";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";

const jobOf = (run, fields = {}) => defineJob({ name: "job", run, ...fields });

describe("time", () => {
  test("a job that sleeps 30 days ends without waiting", async () => {
    const month = jobOf(function* (_input, job) {
      yield* job.sleep("30d");
      return yield* job.now();
    });
    expect(await runJob(month, undefined, { now: "2030-01-01T00:00:00Z" })).toEqual(new Date("2030-01-31"));
  });

  test("skipping goes exactly as far as it is told", async () => {
    const job = await startJob(
      jobOf(function* (_input, job) {
        yield* job.sleep("30d");
      }),
      undefined,
      { now: new Date(0) },
    );
    await job.skip(30 * 86_400_000 - 1);
    expect(await job.get()).toMatchObject({ state: "waiting", waitingFor: [{ kind: "sleep" }] });
    await job.skip(1);
    expect((await job.get()).state).toBe("succeeded");
    expect(job.now).toEqual(new Date("1970-01-31"));
  });

  test("stands still while a real task runs, so that no timeout fires by mistake", async () => {
    const slow = jobOf(
      function* (_input, job) {
        return yield* job.race([
          job.sleep("1ms"),
          job.all([
            job.invokeTaskAndWait("slow", () => sleep(30, "task"), { timeout: "1ms" }),
            job.invokeAsTaskAndWait("pooled"),
          ]),
        ]);
      },
      { tasks: { pooled: () => sleep(50, "pool") } },
    );
    expect(await runJob(slow)).toEqual(["task", "pool"]);
  });

  test("a task that lost a race is not waited for", async () => {
    const race = jobOf(function* (_input, job) {
      return yield* job.race([
        job.invokeTaskAndWait("stuck", () => new Promise(() => {})),
        job.invokeTaskAndWait("quick", () => sleep(1, "quick")),
      ]);
    });
    expect(await runJob(race)).toBe("quick");
  });
});

describe("stubs", () => {
  const real = vi.fn();
  const child = defineJob({
    name: "double",
    input: z.number(),
    *run(number) {
      return number * 2;
    },
  });
  const shop = jobOf(
    function* (_input, job) {
      return [
        yield* job.invokeTaskAndWait("charge", real, { timeout: "1m" }),
        yield* job.invokeAsTaskAndWait("render", "page"),
        yield* job.invokeCoroutineAndWait(child, 4),
      ];
    },
    { tasks: { render: real } },
  );

  test("take the place of tasks, pool tasks and children, and are called once", async () => {
    const render = vi.fn(({ input }) => `${input}!`);
    const stubs = { charge: new Date(5), render, double: ({ input }) => input + 1 };
    expect(await runJob(shop, undefined, { stubs })).toEqual([new Date(5), "page!", 5]);
    expect(render).toHaveBeenCalledOnce();
    expect(real).not.toHaveBeenCalled();
  });

  test("leave the other steps real", async () => {
    const stubs = { charge: undefined, render: null };
    expect(await runJob(shop, undefined, { stubs, types: [child] })).toEqual([undefined, null, 8]);
  });

  test("are retried as the task would be", async () => {
    const charge = async ({ attempt }) => (attempt < 3 ? Promise.reject(new Error("Declined")) : "paid");
    const job = await startJob(shop, undefined, { stubs: { charge, render: 1, double: 2 } });
    expect(await job.result()).toEqual(["paid", 1, 2]);
    expect((await job.steps()).slice(0, 3)).toMatchObject([
      { name: "charge", state: "failed", error: { message: "Declined" } },
      { name: "charge", state: "failed", attempt: 2 },
      { name: "charge", state: "succeeded", attempt: 3, result: "paid" },
    ]);
  });

  test("one that never ends runs into its timeout, or can be cancelled, or outlives a restart", async () => {
    await expect(runJob(shop, undefined, { stubs: { charge: neverEnds } })).rejects.toBeInstanceOf(
      TimeoutError,
    );

    const charge = vi.fn(async () => neverEnds);
    const job = await startJob(shop, undefined, { stubs: { charge } });
    await job.restart();
    expect(charge.mock.calls.map(([{ attempt }]) => attempt)).toEqual([1, 1]);
    await job.cancel();
    await expect(job.result()).rejects.toBeInstanceOf(CancelledError);
  });
});

describe("signals and endings", () => {
  const approval = jobOf(function* (_input, job) {
    return yield* job.waitForSignal("go");
  });

  test("a signal can be sent at the start or later", async () => {
    expect(await runJob(approval, undefined, { signals: { go: 1 } })).toBe(1);
    const job = await startJob(approval);
    await job.skip("1h");
    await job.signal("go", { ok: true });
    expect(await job.result()).toEqual({ ok: true });
    expect((await job.events()).map(({ event }) => event)).toContain("signal");
  });

  test("a job that cannot end says what it waits for, and does not hang the test", async () => {
    await expect(runJob(approval)).rejects.toThrow(/cannot end.*`go`/);
  });

  test("the job's error is thrown with its fields", async () => {
    const failing = jobOf(function* () {
      throw Object.assign(new RangeError("Too far"), { code: "E_FAR" });
    });
    await expect(runJob(failing)).rejects.toMatchObject({ name: "RangeError", code: "E_FAR" });
  });

  test("a faulty input or definition is refused as the service would refuse it", async () => {
    const typed = jobOf(function* () {}, { input: z.object({ count: z.number() }) });
    await expect(runJob(typed, { count: "1" })).rejects.toThrow("`input.count`");
    await expect(runJob(jobOf(async function* () {}))).rejects.toThrow("must be a generator");
  });
});

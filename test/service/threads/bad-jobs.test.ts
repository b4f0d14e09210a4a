import { describe, expect, it } from "vitest";
import { sharedServer, startServer } from "../../support/server.js";
import { newTrace, startNeighbours, unrulyJobs } from "./support.js";

const options = { jobs: unrulyJobs, flags: ["--threads", "1", "--task-threads", "1", "--block-limit", "1s"] };
const uncaughtError = { name: "RangeError", message: "Uncaught." };

describe("a job that harms its thread", () => {
  const server = sharedServer(options);

  it.each([
    ["spin", "body", { code: "thread_blocked", message: expect.stringContaining("limit of 1s") }],
    ["spinOnPromises", "task", { code: "thread_blocked" }],
    ["blockInNativeCode", "task", { code: "thread_blocked" }],
    ["exit", "body", { code: "thread_ended", message: expect.stringContaining("code 3") }],
    ["exit", "task", { code: "thread_ended" }],
  ])("fails for %s in its %s and cleans up, and its neighbours succeed", async (misdeed, where, error) => {
    const neighbours = await startNeighbours(server);
    const { trace, lines } = newTrace();
    expect(await server.run("culprit", { misdeed, where, trace })).toMatchObject({ state: "failed", error });
    expect(lines()).toEqual([`onError ${error.code}`]);
    await neighbours.succeed();
    expect(neighbours.runs()).toBe(6);
  });

  it("keeps its first error when its onError harms the thread too", async () => {
    const job = await server.run("culprit", { misdeed: "throwFromTimer", again: "exit" });
    expect(job).toMatchObject({ state: "failed", error: uncaughtError });
  });

  it("ends cancelled if it was cancelled while it spun", async () => {
    const { trace, reaches, go } = newTrace();
    go();
    const id = await server.submit("busy", { ms: 60_000, trace });
    await reaches(1);
    await server.post(`/jobs/${id}/cancel`);
    expect(await server.ended(id)).toMatchObject({
      state: "cancelled",
      error: { cause: { code: "thread_blocked" } },
    });
  });

  it("fails nobody if it had ended by then", async () => {
    const { after, go } = newTrace();
    await server.run("litterer", { misdeed: "exit", after });
    const neighbours = await startNeighbours(server);
    go();
    await expect.poll(neighbours.runs).toBe(6);
    await neighbours.succeed();
  });
});

describe("an error that nothing catches", () => {
  const server = sharedServer({ ...options, flags: ["--threads", "1", "--task-threads", "1"] });

  it.each([
    ["throwFromTimer", "task"],
    ["leaveRejection", "task"],
    ["throwFromTimer", "pool"],
    ["leaveRejection", "pool"],
  ])("from %s in a %s fails that job and interrupts no other", async (misdeed, where) => {
    const neighbours = await startNeighbours(server);
    expect(await server.run("culprit", { misdeed, where })).toMatchObject({
      state: "failed",
      error: uncaughtError,
    });
    await neighbours.succeed();
    expect(neighbours.runs()).toBe(3);
  });

  it.each([
    ["throwFromTimer", "task"],
    ["leaveRejection", "task"],
    ["throwFromTimer", "pool"],
    ["exit", "pool"],
  ])("from %s in a %s whose job has ended is only logged", async (misdeed, where) => {
    const { after, go } = newTrace();
    const { id } = await server.run("litterer", { misdeed, where, after });
    const neighbours = await startNeighbours(server, 1, where);
    server.output = "";
    go();
    await server.printed(/that is no longer running/);
    await neighbours.succeed();
    expect(neighbours.runs()).toBe(1);
    expect(await server.job(id)).toMatchObject({ state: "succeeded" });
  });

  it("is not needed for a task that ends its pool thread to fail, and the pool goes on", async () => {
    const { error } = await server.run("culprit", { misdeed: "exit", where: "pool" });
    expect(error).toMatchObject({ code: "thread_ended", step: "misbehave" });
    await (await startNeighbours(server, 1, "pool")).succeed();
  });
});

describe("a job that spins for less than the block limit", () => {
  it("runs once, also beside others that together pass the limit, and the API answers meanwhile", async () => {
    const server = await startServer(options);
    const { trace, reaches, lines, go } = newTrace();
    const ids = await Promise.all([1, 2, 3].map(() => server.submit("busy", { ms: 600, trace })));
    await reaches(3);
    go();
    await expect.poll(async () => (await server.stats()).threads[0].utilization).toBeGreaterThan(0.5);
    for (const id of ids) expect(await server.ended(id)).toMatchObject({ state: "succeeded" });
    expect(lines()).toHaveLength(3);
  });
});

describe("a culprit that is not known", () => {
  it.each([
    ["exit", { code: "thread_ended" }],
    ["throwFromTimer", uncaughtError],
  ])(
    "is found by running the suspects apart, after %s on a thread too busy to follow its jobs",
    async (misdeed, error) => {
      const server = await startServer(options);
      await server.run("promiser");
      const neighbours = await startNeighbours(server, 20);
      expect(await server.run("culprit", { misdeed })).toMatchObject({ state: "failed", error });
      await expect.poll(async () => (await server.stats()).threads).toHaveLength(2);
      await neighbours.succeed();
      await expect.poll(async () => (await server.stats()).threads).toHaveLength(1);
    },
  );

  it("is found when it fills the heap, in a task or on the pool", async () => {
    const server = await startServer({ jobs: unrulyJobs, env: { NODE_OPTIONS: "--max-old-space-size=48" } });
    const neighbours = await startNeighbours(server);
    const id = await server.submit("culprit", { misdeed: "fillHeap" });
    const failure = { state: "failed", error: { code: "out_of_memory" } };
    expect(await server.ended(id)).toMatchObject(failure);
    await neighbours.succeed();
    expect(await server.run("culprit", { misdeed: "fillHeap", where: "pool" })).toMatchObject(failure);
  });
});

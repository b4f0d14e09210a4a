import { describe, expect, it } from "vitest";
import { startServer } from "../../support/server.js";
import { newTrace, options, startNeighbours, uncaughtError, unrulyJobs } from "./support.js";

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

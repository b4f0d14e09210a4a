import { describe, expect, it } from "vitest";
import { sharedServer } from "../../support/server.js";
import { newTrace, options, startNeighbours, uncaughtError } from "./support.js";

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

import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}examples`, flags: ["--token", "full"] });
server.headers = { authorization: "Bearer full" };

async function startPython(queues = ["word-count"]) {
  const { token } = (await server.post("/tokens", { queues })).body;
  // `-I -S` leaves it nothing but the standard library.
  const child = spawn("python3", ["-I", "-S", `${root}examples/worker.py`], {
    env: { PATH: process.env.PATH, STEPWELL_URL: server.url, STEPWELL_TOKEN: token },
  });
  const worker = { stderr: "", exited: once(child, "close"), kill: (signal) => child.kill(signal) };
  child.stderr.on("data", (text) => (worker.stderr += text));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await worker.exited;
  });
  return worker;
}

const reachesLine = (id, line) =>
  expect.poll(async () => (await server.job(id)).progress?.done).toBeGreaterThanOrEqual(line);

test("it finishes a task, fails one, keeps a lease by heartbeats, and drops a cancelled task", async () => {
  const worker = await startPython();
  const endless = await server.submit("word-count", { secondsPerLine: 600, lease: "1s" });
  await expect.poll(async () => (await server.get("/queues")).body.queues[0]?.claimed).toBe(1);
  await server.post(`/jobs/${endless}/cancel`);

  const slow = await server.run("word-count", { text: "één twee", secondsPerLine: 2, lease: "1500ms" });
  expect(slow).toMatchObject({ output: { words: 2 }, progress: { done: 1, total: 1 } });
  const failed = await server.run("word-count", { text: "" });
  expect(failed.error).toMatchObject({
    name: "PermanentError",
    stack: expect.stringContaining("count_words"),
  });
  for (const { id } of [slow, failed])
    expect((await server.events(id)).filter(({ event }) => event === "step")).toHaveLength(1);
  expect(worker.stderr).toContain(endless);
});

test("after a kill another goes on from its checkpoint, and finishes that task at a SIGTERM", async () => {
  const first = await startPython();
  const id = await server.submit("word-count", {
    text: "a b\n".repeat(30),
    secondsPerLine: 0.03,
    lease: "1s",
  });
  await reachesLine(id, 2);
  first.kill("SIGKILL");
  await first.exited;
  const second = await startPython();
  await reachesLine(id, (await server.job(id)).progress.done + 2);
  second.kill("SIGTERM");
  expect(await second.exited).toEqual([0, null]);
  expect((await server.ended(id)).output).toEqual({ words: 60 });
  const progress = (await server.events(id)).filter(({ event }) => event === "progress");
  expect(progress.map(({ data }) => data.done)).toEqual(Array.from({ length: 30 }, (_, index) => index + 1));
});

test("it says why if its token is refused", async () => {
  const worker = await startPython(["other"]);
  expect([await worker.exited, worker.stderr]).toEqual([[1, null], expect.stringContaining("403")]);
});

import { expect, it } from "vitest";
import { programWorld } from "./support.js";

it("has a worker do a task, through a restart, and catches its failure", async () => {
  const world = await programWorld();
  await world.put(
    "p",
    `async () => {
      const ask = (n) => job.invokeRemoteAndWait("q", { n }, { retry: { attempts: 1 } });
      const first = await ask(1);
      try { await ask(2); } catch (error) { return [first, error.message]; }
    }`,
  );
  const id = await world.submit("p");
  for (const [n, end] of [
    [1, { result: '{"twice":2}' }],
    [2, { error: '{"name":"Error","message":"No."}' }],
  ]) {
    await world.restart();
    const [[task]] = await world.request("claimTasks", { queue: "q", takers: [{ worker: null, count: 1 }] });
    expect(JSON.parse(task.json).input).toEqual({ n });
    await world.request("reportOnTask", { report: { id: task.id, end } });
  }
  await world.restart();
  expect((await world.job(id)).output).toEqual([{ twice: 2 }, "No."]);
});

it.each([
  'job.invokeRemoteAndWait("q", 1, { limits: [{ name: "small", cost: 2 }] })',
  'pager.send.with({ limits: [{ name: "small", cost: 2 }] })("hi")',
  'http.get("http://127.0.0.1:1/", { limits: [{ name: "small", cost: 2 }] })',
])("holds %s to its limits", async (call) => {
  const world = await programWorld({ services: { pager: { send: () => "sent" } } });
  await world.request("setLimit", { name: "small", limit: { concurrency: 1 } });
  await world.put("p", `() => ${call}`);
  expect((await world.run("p")).error.message).toContain("can never fit the limit `small`");
});

it("has no remote tasks in the first edition", async () => {
  const world = await programWorld();
  await world.request("putProgram", {
    name: "p",
    source: '() => job.invokeRemoteAndWait("q")',
    services: {},
  });
  expect((await world.run("p")).error.name).toBe("TypeError");
});

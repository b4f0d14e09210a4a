import { expect, test } from "vitest";
import { ticketWorld } from "./tickets.js";

const remote = (options = {}, limits = {}) =>
  ticketWorld(function* (input, job) {
    return yield* job.invokeRemoteAndWait("q", input, options);
  }, limits);

const attemptsOf = async (world, id) =>
  (await world.events(id))
    .filter(({ event }) => event === "step")
    .map(({ data }) => [data.attempt, data.error?.code ?? data.state]);

test("a task goes to one worker, by priority and then in order, and its job waits out of memory", async () => {
  const { world, worker, leftovers } = await remote();
  const ids = await world.submitAll(
    [1, 2, 3].map((input) => ({ type: "job", input, priority: input === 3 ? 1 : 0 })),
  );
  await world.advance("10s");
  expect([world.node.runner.runs, (await world.job(ids[0])).waitingFor]).toMatchObject([
    0,
    [{ kind: "worker", queue: "q", name: "q" }],
  ]);
  await world.restart();
  const tasks = [...(await worker.claim(2)), ...(await worker.claim(5))];
  expect(tasks.map(({ input }) => input)).toEqual([3, 1, 2]);
  expect(tasks[1]).toEqual({
    id: expect.any(String),
    job: ids[0],
    name: "q",
    input: 1,
    attempt: 1,
    key: expect.stringContaining(ids[0]),
    checkpoint: null,
    leaseMs: 30_000,
    traceparent: null,
  });
  expect([await worker.claim(), await worker.claim(1, "other")]).toEqual([[], []]);
  for (const task of tasks) await worker.complete(task, { double: 2 * task.input });
  expect((await world.job(ids[1])).output).toEqual({ double: 4 });
  // In a cluster, a ticket outlasts its result by a minute, in case the worker repeats itself.
  await world.advance("1m");
  expect(await leftovers(ids)).toEqual([]);
});

test("a repeat of a result or a failure is accepted, and any other late word is not", async () => {
  const { world, worker } = await remote({ retry: { delay: 0 } });
  const id = await world.submit("job");
  const [first] = await worker.claim();
  await Promise.all([worker.fail(first), worker.fail(first)]);
  await expect(worker.complete(first)).rejects.toMatchObject({ code: "lease_lost" });
  const [second] = await worker.claim();
  await worker.complete(second, 1);
  await world.restart();
  await worker.complete(second, 2);
  await expect(worker.heartbeat(second)).rejects.toMatchObject({ code: "lease_lost" });
  expect([(await world.job(id)).output, await attemptsOf(world, id)]).toEqual([
    1,
    [
      [1, "failed"],
      [2, "succeeded"],
    ],
  ]);
});

test("a lease that runs out uses up an attempt, and the next gets the key and the checkpoint", async () => {
  const { world, worker } = await remote({ lease: "10s", retry: { delay: "1s", attempts: 3 } });
  const id = await world.submit("job");
  const [first] = await worker.claim();
  for (let beats = 0; beats < 3; beats++) {
    await world.advance("9s");
    await worker.heartbeat(first, { checkpoint: `{"row":${beats}}`, progress: `{"done":${beats}}` });
  }
  expect(await world.job(id)).toMatchObject({ state: "waiting", progress: { done: 2 } });
  await world.advance("12s");
  await expect(worker.complete(first)).rejects.toMatchObject({ code: "lease_lost" });
  const [second] = await worker.claim();
  await worker.fail(second);
  await world.restart({ downtime: "1m" });
  const [third] = await worker.claim();
  for (const [index, task] of [second, third].entries())
    expect(task).toMatchObject({ attempt: index + 2, key: first.key, checkpoint: { row: 2 } });
  await world.advance("11s");
  expect(await attemptsOf(world, id)).toEqual([
    [1, "lease_lost"],
    [2, "failed"],
    [3, "lease_lost"],
  ]);
  expect((await world.job(id)).error.message).toBe(
    "The worker `w` let its lease of 10s on step `q` run out, with no heartbeat or result.",
  );
});

test("while the service is away no lease runs out, and one that is never renewed uses up no attempt", async () => {
  const { world, worker } = await remote({ lease: "10s", retry: { attempts: 1 } });
  const ids = [await world.submit("job"), await world.submit("job")];
  const [alive, lost] = await worker.claim(2);
  await worker.heartbeat(lost, { chunks: ['"half"'] });
  await world.restart({ downtime: "1h" });
  await world.advance("9s");
  expect(await worker.claim()).toEqual([]);
  await worker.complete(alive);
  await world.advance("2s");
  const [again] = await worker.claim();
  expect([again.job, again.attempt, again.id === lost.id]).toEqual([ids[1], 1, false]);
  await expect(worker.complete(lost)).rejects.toMatchObject({ code: "lease_lost" });
  await worker.complete(again, null, { chunks: ['"whole"'] });
  expect((await world.stream(ids[1])).map(({ chunk, reset, end }) => chunk ?? reset ?? end)).toEqual([
    "half",
    true,
    "whole",
    "succeeded",
  ]);
});

test("`timeout` begins at the claim, and the worker keeps its permits until it is told", async () => {
  const { world, worker } = await remote(
    { timeout: "5s", limits: ["one"], retry: { delay: 0 } },
    { one: { concurrency: 1 } },
  );
  const id = await world.submit("job");
  await world.advance("1h");
  const [first] = await worker.claim();
  await world.advance("6s");
  expect([await attemptsOf(world, id), await worker.claim()]).toEqual([[[1, "timeout"]], []]);
  await expect(worker.heartbeat(first)).rejects.toMatchObject({ code: "lease_lost" });
  expect(await worker.claim()).toMatchObject([{ attempt: 2 }]);
  await world.advance("29s");
  expect(await worker.claim()).toEqual([]);
  await world.advance("1s");
  expect(await worker.claim()).toMatchObject([{ attempt: 3 }]);
});

test("a cancel, or a lost race, takes the task out of its queue or from its worker", async () => {
  const { world, worker, leftovers } = await ticketWorld(function* (_input, job) {
    yield* job.race([job.invokeRemoteAndWait("q"), job.waitForSignal("enough")]);
    yield* job.sleep("1d");
  });
  const ids = await world.submitAll(Array(4).fill({ type: "job" }));
  const tasks = await worker.claim(2);
  await worker.heartbeat(tasks[1], { chunks: ["1"] });
  await world.advance("10s");
  for (const [index, id] of ids.entries())
    await (index % 2 ? world.signal(id, "enough") : world.control(id, "cancel"));
  expect(await worker.claim(5)).toEqual([]);
  for (const task of tasks) await expect(worker.complete(task)).rejects.toMatchObject({ code: "cancelled" });
  expect([await leftovers(ids), (await world.stream(ids[1])).at(-1).reset]).toEqual([[], true]);
});

test("a paused job's task is not handed out, not even on the way to its cancel, but one in a shield is", async () => {
  const { world, worker } = await ticketWorld(function* (isShielded, job) {
    const step = job.invokeRemoteAndWait("q", isShielded);
    yield* isShielded ? job.shield(step) : step;
  });
  const ids = await world.submitAll([false, false, true].map((input) => ({ type: "job", input })));
  for (const id of ids) await world.control(id, "pause");
  expect(await worker.claim(5)).toEqual([]);
  const [, , claimed] = await Promise.all([
    world.control(ids[1], "cancel"),
    world.control(ids[2], "cancel"),
    worker.claim(5),
  ]);
  expect(claimed).toEqual([]);
  await world.control(ids[0], "resume");
  expect((await worker.claim(5)).map(({ job }) => job)).toEqual([ids[0], ids[2]]);
});

test("a result that has come is kept: for a paused job, before a later timeout, and by a retry", async () => {
  const { world, worker } = await remote();
  const [late, cancelled] = [await world.submit("job", null, { timeout: "20s" }), await world.submit("job")];
  const tasks = await worker.claim(2);
  for (const id of [late, cancelled]) await world.control(id, "pause");
  for (const task of tasks) await worker.complete(task, "done", { chunks: ["1"] });
  await world.advance("1m");
  await world.control(late, "resume");
  expect((await world.job(late)).output).toBe("done");
  await world.restart({ definitions: [] });
  await world.control(cancelled, "cancel");
  await world.restart({
    definitions: [
      {
        name: "job",
        *run(_input, job) {
          return yield* job.invokeRemoteAndWait("q");
        },
      },
    ],
  });
  const retry = await world.retry(cancelled);
  expect([
    (await world.job(retry)).output,
    (await world.stream(retry))[0].chunk,
    await worker.claim(),
  ]).toEqual(["done", 1, []]);
});

test("chunks go on while the job is out of memory, and a repeat with `chunksFrom` writes nothing twice", async () => {
  const { world, worker } = await remote({ retry: { delay: 0 } });
  const id = await world.submit("job");
  const [first] = await worker.claim();
  await worker.heartbeat(first, { chunks: ["1", "2"], chunksFrom: 0 });
  await world.advance("10s");
  await worker.heartbeat(first, { chunks: ["2", "3"], chunksFrom: 1 });
  await expect(worker.complete(first, null, { chunks: ["5"], chunksFrom: 4 })).rejects.toThrow(
    "has written 3 chunks",
  );
  await worker.fail(first);
  await worker.complete((await worker.claim())[0], null, { chunks: ["9"], chunksFrom: 0 });
  expect((await world.stream(id)).map(({ chunk, reset, end }) => chunk ?? reset ?? end)).toEqual([
    1,
    2,
    3,
    true,
    9,
    "succeeded",
  ]);
});

test("a task that never reached its worker is handed out again, and a token reaches only its queues", async () => {
  const { world, worker } = await remote({ retry: { attempts: 1 } });
  await world.submit("job");
  const [first] = await worker.claim();
  await expect(worker.heartbeat(first, { queues: ["other"] })).rejects.toMatchObject({ code: "forbidden" });
  await worker.heartbeat(first, { end: "unclaimed" });
  expect(await worker.claim()).toMatchObject([{ attempt: 1 }]);
  await expect(worker.heartbeat(first)).rejects.toMatchObject({ code: "lease_lost" });
});

test("a failure that is not retryable ends the step, and bad arguments are refused", async () => {
  const { world, worker } = await ticketWorld(function* (what, job) {
    yield* job.invokeRemoteAndWait(
      "q",
      what === "input" ? () => {} : 1,
      what === "lease" ? { lease: 1 } : { name: "named" },
    );
  });
  const id = await world.submit("job");
  await worker.fail((await worker.claim())[0], { retryable: false, code: "E_MINE" });
  expect((await world.job(id)).error).toMatchObject({ message: "No.", code: "E_MINE", step: "named" });
  expect((await world.run("job", "input")).error.code).toBe("invalid_value");
  expect((await world.run("job", "lease")).error.message).toContain("`lease`: must be 100ms or more");
});

test("a worker keeps its task through a second absence of the service, before it could reach it", async () => {
  const { world, worker } = await remote({ lease: "10s" });
  const id = await world.submit("job");
  const [task] = await worker.claim();
  for (const _ of [1, 2]) await world.restart({ downtime: "1h" });
  await world.advance("9s");
  expect(await worker.claim()).toEqual([]);
  await worker.complete(task, 1);
  expect((await world.job(id)).output).toBe(1);
});

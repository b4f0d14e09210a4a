import { expect, test, vi } from "vitest";
import { newJobId } from "#src/model/job-id.js";
import { limits } from "#src/model/limits.js";
import { gate, startWorld, worldOf } from "../support/world.js";

const never = () => new Promise(() => {});
const once = { retry: { attempts: 1 } };

/** A stream in short: `name:chunk`, `name!` for a reset, and the final state. It checks the numbers on the way. */
async function told(world, id) {
  const entries = await world.stream(id);
  expect(entries.map(({ seq }) => seq)).toEqual(entries.map((_, index) => index + 1));
  return entries.map(({ name, chunk, reset, end }) => end ?? (reset ? `${name}!` : `${name}:${chunk}`));
}

test("every chunk is stored, in order, and is no event", async () => {
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("talk", ({ stream }) => {
      for (let count = 0; count < 5000; count++) void stream.write(count);
    });
    yield* job.invokeTaskAndWait("talk", ({ stream }) => stream.write({ at: new Date(0), text: "a\nb" }));
  });
  const id = await world.submit("job");
  const entries = await world.stream(id);
  expect(entries.slice(0, 5000).map(({ chunk }) => chunk)).toEqual([...Array(5000).keys()]);
  expect(entries.slice(5000)).toEqual([
    {
      seq: 5001,
      step: expect.any(String),
      name: "talk",
      chunk: { at: "1970-01-01T00:00:00.000Z", text: "a\nb" },
    },
    { seq: 5002, end: "succeeded" },
  ]);
  expect(new Set(entries.slice(0, -1).map(({ step }) => step)).size).toBe(2);
  expect(await world.events(id)).toHaveLength(5);
});

test("an attempt that fails, times out or is cut short gets a reset, if it wrote", async () => {
  let lateWrite;
  let calls = 0;
  const world = await worldOf(function* (_input, job) {
    const attempt = async ({ stream }) => {
      const call = ++calls;
      if (call !== 2) await stream.write(call);
      if (call <= 2) throw new Error("No.");
      if (call === 3) lateWrite = () => stream.write("late");
      if (call <= 4) await never();
    };
    yield* job.invokeTaskAndWait("talk", attempt, { timeout: "1m", retry: { attempts: 9, delay: 0 } });
  });
  const id = await world.submit("job");
  await world.advance("70s");
  await expect(lateWrite()).rejects.toThrow("This attempt at step `talk` is over");
  void lateWrite();
  await world.restart();
  expect(await told(world, id)).toEqual([
    "talk:1",
    "talk!",
    "talk:3",
    "talk!",
    "talk:4",
    "talk!",
    "talk:5",
    "succeeded",
  ]);
  expect(new Set((await world.stream(id)).slice(0, -1).map(({ step }) => step)).size).toBe(1);
});

test("a race's loser is reset at once, and a cancelled job's task before the end", async () => {
  const talk =
    (text, then) =>
    async ({ stream }) =>
      stream.write(text).then(then);
  const world = await worldOf(function* (_input, job) {
    yield* job.race([job.invokeTaskAndWait("slow", talk("a", never)), job.sleep("1s")]);
    yield* job.invokeTaskAndWait("last", talk("b", never));
  });
  const id = await world.submit("job");
  await world.advance("1s");
  expect(await told(world, id)).toEqual(["slow:a", "slow!", "last:b"]);
  await world.control(id, "cancel");
  expect((await told(world, id)).slice(3)).toEqual(["last!", "cancelled"]);
});

test("of two tasks that end together, only the race's winner keeps its chunks", async () => {
  const end = gate();
  const world = await worldOf(function* (_input, job) {
    yield* job.race(
      ["one", "two"].map((name) =>
        job.invokeTaskAndWait(name, ({ stream }) => stream.write(1).then(() => end)),
      ),
    );
    yield* job.sleep("1h");
  });
  const id = await world.submit("job");
  end.open();
  await world.settle();
  expect(await told(world, id)).toEqual(["one:1", "two:1", "two!"]);
});

test("a chunk that cannot be stored makes `write` throw, and so does a full stream, also after a restart", async () => {
  const world = await worldOf(function* (chunks, job) {
    const given = { function: () => {}, large: "x".repeat(5_000_000) };
    for (const chunk of chunks) {
      yield* job.invokeTaskAndWait("talk", ({ stream }) => void stream.write(given[chunk] ?? chunk));
      yield* job.sleep("1h");
    }
  });
  expect((await world.run("job", ["function"])).error).toMatchObject({
    code: "invalid_value",
    message: expect.stringContaining("The chunk"),
  });
  expect((await world.run("job", ["large"])).error.code).toBe("too_large");
  const limit = vi.spyOn(limits, "streamBytes", "get").mockReturnValue(15);
  try {
    const id = await world.submit("job", ["éééé", "four"]);
    await world.restart({ downtime: "1h" });
    expect((await world.job(id)).error.message).toContain("The job's stream would pass the limit");
  } finally {
    limit.mockRestore();
  }
});

test("`write` makes a task wait once 256 KiB are not stored, and a failed commit loses and repeats nothing", async () => {
  let written = 0;
  const writtenAtCommits = [];
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("talk", async ({ stream }) => {
      for (; written < 1000; written++) await stream.write(String(written).padEnd(1022));
    });
  });
  world.beforeCommit = () => {
    if (writtenAtCommits.push(written) === 3) throw new Error("The commit failed.");
  };
  const id = await world.submit("job");
  expect(writtenAtCommits.find((count) => count > 0)).toBe(255);
  expect((await world.stream(id)).slice(0, -1).map(({ chunk }) => Number(chunk))).toEqual([
    ...Array(1000).keys(),
  ]);
});

/** Writes `size` chunks in two steps, of which the first needs two attempts, and then fails in a third until it is mended. */
async function retrying(size, length) {
  const state = { isBroken: true };
  const talk = (job, name, failsAt) =>
    job.invokeTaskAndWait(
      name,
      async ({ stream, attempt }) => {
        for (let count = 0; count < size; count++) await stream.write(`${attempt}.${count}`.padEnd(length));
        if (failsAt(attempt)) throw new Error("No.");
      },
      { retry: { attempts: 2, delay: 0 } },
    );
  function* run(_input, job) {
    yield* talk(job, "a", (attempt) => attempt === 1);
    yield* talk(job, "b", () => false);
    yield* talk(job, "c", () => state.isBroken);
  }
  const parent = {
    name: "parent",
    *run(_input, job) {
      return yield* job.invokeCoroutineAndWait("job", null, {});
    },
  };
  return { world: await startWorld([{ name: "job", run }, parent]), state };
}

test("a retry's stream starts with the chunks of the steps that it keeps, and so does a child's", async () => {
  const { world, state } = await retrying(1, 0);
  const [first, parent] = [await world.submit("job"), await world.submit("parent")];
  const second = await world.retry(first);
  expect(await told(world, second)).toEqual(["a:2.0", "b:1.0", "c:1.0", "c!", "c:2.0", "c!", "failed"]);
  state.isBroken = false;
  expect(await told(world, await world.retry(first))).toEqual(["a:2.0", "b:1.0", "c:1.0", "succeeded"]);
  expect(await told(world, await world.retry(first, "a"))).toEqual([
    "a:1.0",
    "a!",
    "a:2.0",
    "b:1.0",
    "c:1.0",
    "succeeded",
  ]);
  const { child } = (await world.events(await world.retry(parent))).findLast(
    ({ event }) => event === "began",
  ).data;
  expect(await told(world, child)).toEqual(["a:2.0", "b:1.0", "c:1.0", "succeeded"]);
});

test("a long stream is copied and deleted over several commits, through a crash, a pause and a cancel", async () => {
  const { world, state } = await retrying(30, 100_000);
  const first = await world.submit("job");
  state.isBroken = false;
  const pageLengths = [];
  const { transact } = world.store;
  world.store.transact = (node, work) =>
    transact.call(world.store, node, (tx) => {
      const { write } = tx;
      const index = pageLengths.push(0) - 1;
      tx.write = (changes) => {
        for (const { lines } of changes.streamPages) pageLengths[index] += lines.length;
        return write.call(tx, changes);
      };
      return work(tx);
    });
  const retryAnd = async (kind) => {
    const id = newJobId();
    await Promise.all([world.request("retry", { id: first, newId: id }), world.control(id, kind)]);
    return id;
  };
  await retryAnd("cancel");
  const id = await retryAnd("pause");
  await world.restart();
  await expect(world.request("delete", { id: first })).rejects.toThrow("still copying its stream");
  await world.control(id, "resume");

  const expected = ["a:2", "b:1", "c:1"].flatMap((head) =>
    Array.from({ length: 30 }, (_, count) => `${head}.${count}`),
  );
  expect((await told(world, id)).map((text) => text.trimEnd())).toEqual([...expected, "succeeded"]);
  expect(Math.max(...pageLengths)).toBeLessThan(2_600_000);

  await world.request("delete", { id: first });
  const left = () => world.read((tx) => tx.streamLines(first, 0));
  expect(await left()).not.toBe("");
  world.node.engine.removeExpiredJobs();
  expect([await left(), await world.read((tx) => tx.records("streamDeletion"))]).toEqual(["", []]);
});

test("a retry fails rather than start without chunks that have been deleted in mid-copy", async () => {
  const { world, state } = await retrying(30, 100_000);
  const [first, second] = [await world.submit("job"), newJobId()];
  state.isBroken = false;
  await Promise.all([world.request("retry", { id: first, newId: second }), world.control(second, "cancel")]);
  await world.request("delete", { id: first });
  const third = await world.retry(second);
  expect((await world.job(third)).error).toMatchObject({
    code: "not_retryable",
    message: expect.stringContaining(first),
  });
  expect((await world.job(await world.retry(third, "a"))).state).toBe("succeeded");
});

test("a task that has run for a second says so, which counts against no limit and changes no replay", async () => {
  let calls = 0;
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("quick", () => 1);
    yield* job.invokeTaskAndWait("slow", () => (++calls < 3 ? never() : 2), once);
  });
  const id = await world.submit("job");
  const began = async () =>
    (await world.events(id)).filter(({ event }) => event === "began").map(({ data }) => data);
  await world.advance("999ms");
  expect(await began()).toEqual([]);
  await world.advance("1m");
  expect(await began()).toEqual([
    { name: "slow", kind: "task", attempt: 1, since: "2030-01-01T00:00:00.000Z" },
  ]);
  await world.restart();
  await world.advance("1s");
  const limit = vi.spyOn(limits, "eventsPerJob", "get").mockReturnValue(7);
  try {
    await world.restart();
  } finally {
    limit.mockRestore();
  }
  expect([(await world.job(id)).state, (await world.events(id)).length]).toEqual(["succeeded", 9]);
});

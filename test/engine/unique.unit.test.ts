import { describe, expect, test } from "vitest";
import { z } from "zod";
import { newJobId } from "#src/model/job-id.js";
import { submissionSchema, toSubmission } from "#src/model/submission.js";
import { toJobType } from "#src/runner/job-type.js";
import { EPOCH, startWorld, worldOf } from "../support/world.js";

/** A type whose jobs note their input, wait for the signal `go`, and take a minute to clean up if they are cancelled. */
async function syncing(fields = {}, settings = {}) {
  const runs = [];
  const sync = {
    name: "sync",
    ...fields,
    *run(input, job) {
      yield* job.invokeTaskAndWait("note", () => void runs.push([input, world.clock.now() - EPOCH]));
      const body = yield* job.waitForSignal("go");
      if (body === "fail") throw new Error("It was told to.");
      return { input, body };
    },
    *onError(_error, _input, job) {
      yield* job.sleep("1m");
    },
  };
  const world = await startWorld([sync], settings);
  const send = (input, onConflict?, more = {}) =>
    world.submit("sync", input, { unique: { key: "k", onConflict }, ...more });
  const states = (...ids) => Promise.all(ids.map(async (id) => (await world.job(id)).state));
  const inputs = () => runs.map(([input]) => input);
  return { world, sync, runs, inputs, send, states };
}

const mergesOf = async (world, id) =>
  (await world.events(id)).filter(({ event }) => event === "merged").map(({ data }) => data.reason);

describe("unique", () => {
  test("by default a submission is the job that holds its key, through a restart, until that ends", async () => {
    const { world, inputs, send } = await syncing();
    const first = await send(1);
    expect(await send(2)).toBe(first);
    await world.restart();
    expect(await send(3, "existing")).toBe(first);
    expect(await mergesOf(world, first)).toEqual(["existing", "existing"]);
    expect(await world.job(first)).toMatchObject({ input: 1, unique: { key: "k", onConflict: "existing" } });
    await world.signal(first, "go");
    expect(await send(4)).not.toBe(first);
    expect(inputs()).toEqual([1, 4]);
  });

  test("a job holds its key from the commit that accepts it, and while its first task runs", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.invokeTaskAndWait("never", () => new Promise(() => {}));
    });
    const send = () => world.submit("job", null, { unique: { key: "k" } });
    const [first, second] = await Promise.all([send(), send()]);
    expect([second, await send()]).toEqual([first, first]);
  });

  test("a key belongs to one type, and to `unique` or `debounce`", async () => {
    const types = ["a", "a b"].map((name) => ({
      name,
      *run(_input, job) {
        yield* job.sleep("1d");
      },
    }));
    const world = await startWorld(types);
    const ids = await world.submitAll([
      { type: "a", unique: { key: "b c" } },
      { type: "a b", unique: { key: "c" } },
      { type: "a b", unique: { key: "b c" } },
      { type: "a", debounce: { key: "b c", delay: "1s" } },
    ]);
    expect(new Set(ids).size).toBe(4);
  });

  test("`reject` names the holder, and refuses a whole batch", async () => {
    const { world, send } = await syncing();
    const first = await send(1, "reject");
    await expect(send(2, "reject")).rejects.toMatchObject({
      code: "duplicate",
      message: expect.stringContaining(first),
    });
    const twice = { type: "sync", unique: { key: "other", onConflict: "reject" } };
    await expect(world.submitAll([{ type: "sync" }, twice, twice])).rejects.toThrow(
      "Job [2] is refused, and so is the batch. Job [1] of type `sync` holds the key `other`.",
    );
    expect(await world.counts()).toEqual({ waiting: 1 });
  });

  test("`replace` cancels the holder, and starts the newest once its clean-up is over", async () => {
    const { world, runs, send, states } = await syncing();
    const [first, second, third] = [await send(1), await send(2, "replace"), await send(3, "replace")];
    expect(await states(first, second, third)).toEqual(["waiting", "cancelled", "scheduled"]);
    expect((await world.job(second)).error.message).toBe(`The job was replaced by job ${third}.`);
    expect((await world.job(third)).waitingFor).toMatchObject([{ kind: "unique", job: first }]);
    await world.restart();
    await world.advance("2m");
    expect(await states(first, third)).toEqual(["cancelled", "waiting"]);
    expect(runs).toEqual([
      [1, 0],
      [3, 60_000],
    ]);
  });

  test("`follow` keeps one job behind the holder, with the newest input, and starts it at the holder's end", async () => {
    const { world, runs, send } = await syncing();
    const first = await send(1, "follow");
    const second = await send(2, "follow");
    await world.advance("1h");
    expect(await send(3, "follow")).toBe(second);
    expect(await send(4, "existing")).toBe(second);
    await world.advance("1234ms");
    await world.signal(first, "go");
    expect(runs).toEqual([
      [1, 0],
      [3, 3_601_234],
    ]);
    expect(await mergesOf(world, second)).toEqual(["follow", "existing"]);
  });

  test("`follow` gives a job that has not started only its input, short or long", async () => {
    const { world, runs, send } = await syncing();
    const long = (letter) => letter.repeat(5000);
    const id = await send(long("a"), "follow", { delay: "1m", priority: 3 });
    for (const input of ["b", long("c"), long("d"), "e", long("f")]) {
      expect(await send(input, "follow", { priority: 9, tags: ["late"] })).toBe(id);
      expect(await world.job(id)).toMatchObject({ input, priority: 3, tags: [] });
    }
    expect((await world.row(id)).size).toBe(5002 + (await world.journal(id)).length);
    await world.advance("1m");
    expect(runs).toEqual([[long("f"), 60_000]]);
  });

  test("a job that takes a new input takes the version that checked it", async () => {
    const { world, sync, send } = await syncing();
    const id = await send(1, "follow", { delay: "1m" });
    await world.restart({ definitions: [{ ...sync, version: 2 }] });
    await send(2, "follow");
    await world.advance("1m");
    expect(await world.job(id)).toMatchObject({ version: 2, input: 2, state: "waiting" });
    expect(await world.read((tx) => tx.counts())).toEqual([
      { type: "sync", version: 2, state: "waiting", count: 1 },
    ]);
  });

  test("a follower that is paused stays so, and one that is cancelled makes room for another", async () => {
    const { world, inputs, send, states } = await syncing();
    const [first, second] = [await send(1), await send(2, "follow")];
    await world.control(second, "cancel");
    const third = await send(3, "follow");
    await world.control(third, "pause");
    await world.control(third, "resume");
    await world.control(third, "runNow");
    expect(await states(third)).toEqual(["scheduled"]);
    await world.control(third, "pause");
    await world.signal(first, "go");
    await send(4, "follow");
    expect(await states(third)).toEqual(["paused"]);
    await world.control(third, "resume");
    expect(inputs()).toEqual([1, 4]);
  });

  test("the jobs of one batch meet each other", async () => {
    const { world, inputs } = await syncing();
    const job = (input, key, onConflict) => ({ type: "sync", input, unique: { key, onConflict } });
    const ids = await world.submitAll([
      job(1, "e"),
      job(2, "f", "follow"),
      job(3, "r", "replace"),
      job(4, "e"),
      job(5, "f", "follow"),
      job(6, "r", "replace"),
    ]);
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 2, 0, 1, 5]);
    expect(inputs().sort()).toEqual([1, 5, 6]);
  });

  test("a merged submission's idempotency key is remembered, and goes with the job", async () => {
    const { world, inputs } = await syncing();
    const send = async (key, ...given) => {
      const requests = given.map((input) => ({
        type: "sync",
        input,
        delay: "1m",
        unique: { key: "k", onConflict: "follow" },
      }));
      const jobs = requests.map((each) =>
        toSubmission(submissionSchema.parse(each), world.node.catalog, world.clock.now()),
      );
      return (
        (await world.request("submit", { jobs, idempotency: { key, fingerprint: "f" } })).ids ?? [jobs[0].id]
      );
    };
    const [id] = await send("one", 1);
    expect(await send("two", 2, 3)).toEqual([id, id]);
    await send("three", 4);
    expect([await send("one", 1), await send("two", 2, 3)]).toEqual([[id], [id, id]]);
    await world.advance("1m");
    expect(inputs()).toEqual([4]);
    await world.signal(id, "go");
    await world.request("delete", { id });
    expect(await world.read((tx) => tx.lockIdempotencyKeys(["one", "two", "three"]))).toEqual([]);
  });

  test("another webhook is refused, since it would never be called", async () => {
    const { send } = await syncing();
    const id = await send(1, "existing", { webhook: "https://example.com/a" });
    expect([await send(2, "existing", { webhook: "https://example.com/a" }), await send(3)]).toEqual([
      id,
      id,
    ]);
    await expect(send(4, "existing", { webhook: "https://example.com/b" })).rejects.toMatchObject({
      code: "duplicate",
    });
  });

  test("a job notes a hundred merges, and takes any number even while the queue is full", async () => {
    const { world, send } = await syncing({}, { maxQueued: 1 });
    const id = await send(0, "follow", { delay: "1m" });
    await world.submitAll(
      Array.from({ length: 150 }, (_, input) => ({
        type: "sync",
        input,
        unique: { key: "k", onConflict: "follow" },
      })),
    );
    expect(await mergesOf(world, id)).toHaveLength(100);
    expect((await world.job(id)).input).toBe(149);
    await expect(world.submit("sync")).rejects.toMatchObject({ code: "overloaded" });
  });

  test("a retry is refused while another job holds the key, holds it itself, and never takes another input", async () => {
    const { world, send } = await syncing({ concurrency: 1 });
    const first = await send(1, "follow");
    await world.signal(first, "go", "fail");
    await world.advance("1m");
    const second = await send(2, "follow");
    await expect(world.retry(first)).rejects.toMatchObject({ code: "duplicate" });
    await world.signal(second, "go");
    await world.request("pauseType", { name: "sync", paused: true });
    const retry = await world.retry(first);
    const third = await send(3, "follow");
    expect(await world.job(retry)).toMatchObject({ input: 1, state: "queued" });
    expect((await world.job(third)).waitingFor).toMatchObject([{ kind: "unique", job: retry }]);
  });

  test("a failed commit merges once", async () => {
    for (const when of ["beforeCommit", "afterCommit"]) {
      const { world, send } = await syncing();
      const id = await send(1, "follow", { delay: "1m" });
      world[when] = () => {
        world[when] = () => {};
        throw new Error("The commit failed.");
      };
      expect(await send(2, "follow")).toBe(id);
      expect(await mergesOf(world, id)).toEqual(["follow"]);
    }
  });
});

describe("debounce", () => {
  const debounce = { key: "k", delay: "5m", maxDelay: "12m" };

  test("the job starts `delay` after the last submission, with its input, and then a submission makes another", async () => {
    const { world, runs } = await syncing();
    const first = await world.submit("sync", 1, { debounce });
    await world.advance("4m");
    expect(await world.submit("sync", 2, { debounce })).toBe(first);
    expect((await world.job(first)).waitingFor).toMatchObject([
      { kind: "runAt", until: "2030-01-01T00:09:00.000Z" },
    ]);
    await world.restart();
    await world.advance("6m");
    expect(await world.submit("sync", 3, { debounce })).not.toBe(first);
    await world.advance("5m");
    expect(runs).toEqual([
      [2, 9 * 60_000],
      [3, 15 * 60_000],
    ]);
  });

  test("`maxDelay` counts from the first submission", async () => {
    const { world, runs } = await syncing();
    for (let input = 0; input < 5; input++) {
      await world.submit("sync", input, { debounce });
      await world.advance("170s");
    }
    expect(runs).toEqual([[4, 12 * 60_000]]);
  });

  test("a job that is due but has not started is put off again, and its key's next job takes its place", async () => {
    const { world, inputs } = await syncing({ concurrencyPerKey: 1 });
    await world.request("pauseType", { name: "sync", paused: true });
    await world.submit("sync", 1, { debounce, key: "lane" });
    await world.advance("5m");
    await world.submit("sync", "other", { key: "lane" });
    await world.submit("sync", 2, { debounce, key: "lane" });
    await world.request("pauseType", { name: "sync", paused: false });
    expect(inputs()).toEqual(["other"]);
  });

  test("a retry starts at once, and takes no submission", async () => {
    const { world, inputs } = await syncing();
    const id = await world.submit("sync", 1, { debounce });
    await world.control(id, "cancel");
    const next = await world.submit("sync", 2, { debounce });
    expect(await world.retry(id)).not.toBe(next);
    expect(inputs()).toEqual([1]);
  });
});

describe("a submission's signal", () => {
  test("goes to the job that takes the submission, new or not", async () => {
    const { world, send } = await syncing();
    const alone = await world.run("sync", 1, { signal: { name: "go", body: "at once" } });
    expect(alone.output).toEqual({ input: 1, body: "at once" });
    const [first, follower] = [await send(2), await send(3, "follow")];
    await send(4, "follow", { signal: { name: "go", body: "for the follower" } });
    await world.signal(first, "go", "for the first");
    expect((await world.job(follower)).output).toEqual({ input: 4, body: "for the follower" });
    const holder = await send(5);
    await send(6, "existing", { signal: { name: "go" } });
    expect((await world.job(holder)).output).toEqual({ input: 5, body: null });
  });

  test("is checked against the type's schema for it", async () => {
    const { world } = await syncing({ signals: { go: z.object({ by: z.string() }) } });
    await expect(world.submit("sync", 1, { signal: { name: "go", body: { by: 1 } } })).rejects.toThrow(
      "`signal.body.by`",
    );
  });
});

describe("in a definition", () => {
  const input = z.object({ customer: z.coerce.number() });

  test("the key comes from the parsed input, and a submission's own takes its place", async () => {
    const { world } = await syncing({ input, unique: { key: ({ customer }) => customer } });
    const ids = await world.submitAll([
      { type: "sync", input: { customer: "07" } },
      { type: "sync", input: { customer: 7 } },
      { type: "sync", input: { customer: 8 } },
      { type: "sync", input: { customer: 7 }, unique: { key: "8" } },
    ]);
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2]);
  });

  test.each([
    [() => undefined, "the `unique.key` of type `sync` must give a text, but gave undefined"],
    [async () => "k", "but gave a promise"],
    [() => "", "gave ``, which is no key"],
    [(given) => given.customer.id.length, "the `unique.key` of type `sync` threw"],
  ])("a key function that gives no key refuses the submission: %#", async (key, message) => {
    const { world } = await syncing({ unique: { key } });
    await expect(world.submit("sync", { customer: 1 })).rejects.toThrow(message);
  });

  test("fields that contradict each other are refused", async () => {
    const { world } = await syncing({ debounce: { key: () => "k", delay: "1s" } });
    const debounce = { key: "k", delay: "2s" };
    for (const [fields, message] of [
      [{ debounce, unique: { key: "k" } }, "give `unique` or `debounce`, not both"],
      [{ debounce, runAt: "2031-01-01T00:00:00Z" }, "`runAt`: `debounce` says when the job starts"],
      [{ delay: 0 }, "`delay`: the `debounce` of type `sync` says when the job starts"],
      [{ debounce: { ...debounce, maxDelay: "1s" } }, "`debounce.maxDelay`: must be no shorter than `delay`"],
    ])
      await expect(world.submit("sync", null, fields)).rejects.toThrow(message);
    const both = { unique: { key: () => "k" }, debounce: { key: () => "k", delay: "1s" } };
    expect(() => toJobType({ name: "both", *run() {}, ...both })).toThrow(
      "give `unique` or `debounce`, not both",
    );
  });
});

describe("from a job", () => {
  async function starting(run) {
    const { world, sync, ...rest } = await syncing({ unique: { key: () => "k" } });
    await world.restart({ definitions: [sync, { name: "starter", run }] });
    return { world, ...rest };
  }

  test("a spawn gives the job that took it, or throws `duplicate`", async () => {
    const { world, inputs } = await starting(function* (_input, job) {
      const ids = [yield* job.spawn("sync", 1), yield* job.spawn("sync", 2)];
      try {
        yield* job.spawn("sync", 3, { unique: { key: "k", onConflict: "reject" } });
      } catch (error) {
        yield* job.sleep("1h");
        return [...ids, error.code];
      }
    });
    const id = await world.submit("starter");
    await world.restart({ downtime: "1h" });
    const [first, ...rest] = (await world.job(id)).output;
    expect(rest).toEqual([first, "duplicate"]);
    expect(await mergesOf(world, first)).toEqual(["existing"]);
    expect(inputs()).toEqual([1]);
  });

  test("a spawn is made once, whichever commit the node dies after", async () => {
    for (let commits = 1; commits <= 3; commits++) {
      const { world } = await starting(function* (_input, job) {
        return yield* job.spawn("sync", 1, { unique: { key: "k", onConflict: "replace" } });
      });
      const job = toSubmission({ type: "starter" }, world.node.catalog, EPOCH);
      const died = new Promise((resolve) => {
        let left = commits;
        world.afterCommit = () => --left === 0 && resolve(world.node.kill());
      });
      void world.node.client.request("submit", { jobs: [job] });
      await died;
      await world.boot();
      expect((await world.job((await world.job(job.id)).output)).state).toBe("waiting");
      expect(await world.counts()).toEqual({ succeeded: 1, waiting: 1 });
    }
  });

  test("a child is always made: it ignores its definition's key, and refuses one of its own", async () => {
    const { world, send } = await starting(function* (options, job) {
      return yield* job.invokeCoroutineAndWait("sync", "child", options);
    });
    await send("holder");
    const parent = await world.run("starter", { signal: { name: "go", body: 1 } });
    expect(parent.output).toEqual({ input: "child", body: 1 });
    const refused = await world.run("starter", { debounce: { key: "k", delay: "1s" } });
    expect(refused.error.message).toContain("`debounce`: a child is always a job of its own");
  });
});

describe("run now", () => {
  test("ends a delay, a start time or a debounce, and leaves a pause", async () => {
    const { world, inputs, states } = await syncing();
    const ids = await world.submitAll([
      { type: "sync", input: 1, delay: "1d" },
      { type: "sync", input: 2, debounce: { key: "k", delay: "1d" } },
      { type: "sync", input: 3, runAt: "2040-01-01T00:00:00Z" },
    ]);
    await world.control(ids[2], "pause");
    for (const id of ids) await world.control(id, "runNow");
    expect(await states(...ids)).toEqual(["waiting", "waiting", "paused"]);
    await world.control(ids[2], "resume");
    expect(inputs()).toEqual([1, 2, 3]);
    await expect(world.control(newJobId(), "runNow")).rejects.toMatchObject({ code: "not_found" });
  });

  test.each(["in memory", "unloaded", "paused", "beside a task"])(
    "ends one back-off of a job that is %s, and no sleep",
    async (how) => {
      const attempts = [];
      const world = await startWorld([
        {
          name: "flaky",
          *run(_input, job) {
            const fail = ({ attempt }) => Promise.reject(new Error(String(attempts.push(attempt))));
            yield* job.race([
              job.invokeTaskAndWait("call", fail, {
                retry: { attempts: 5, delay: how === "in memory" ? "2s" : "10m" },
              }),
              how === "beside a task"
                ? job.invokeTaskAndWait("hang", () => new Promise(() => {}))
                : job.sleep("1d"),
            ]);
          },
        },
      ]);
      const id = await world.submit("flaky");
      if (how === "paused") await world.control(id, "pause");
      await world.control(id, "runNow");
      await world.control(id, "resume");
      expect(attempts).toEqual([1, 2]);
      await world.restart();
      expect(attempts).toEqual([1, 2]);
      expect((await world.job(id)).finishedAt).toBeNull();
    },
  );
});

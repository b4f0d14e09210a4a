// Random jobs are run twice: once in memory from start to end, and once with a crash after every event.
import fc from "fast-check";
import { CancelledError } from "stepwell";
import { expect, test } from "vitest";
import { loadOf } from "#src/model/messages/runner.js";
import { dryRun } from "#src/runner/dry-run.js";
import { LocalChannel } from "#src/testing/local-channel.js";
import { runCount } from "../support/runs.js";
import { EPOCH, gate, startWorld } from "../support/world.js";

const SIGNALS = ["a", "b"];

const { tree } = fc.letrec((tie) => {
  const of = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), ...fields });
  const several = { parts: fc.array(tie("tree"), { minLength: 2, maxLength: 3 }) };
  const time = fc.integer({ min: 1, max: 6 });
  const leaf = fc.oneof(
    { weight: 4, arbitrary: of("task", { time, failures: fc.constantFrom(0, 0, 0, 0, 1, 2) }) },
    { weight: 2, arbitrary: of("sleep", { time }) },
    { weight: 2, arbitrary: of("signal", { time, name: fc.constantFrom(...SIGNALS) }) },
    { weight: 1, arbitrary: of("child", { time, fails: fc.boolean() }) },
    { weight: 1, arbitrary: of("note") },
  );
  const compound = fc.oneof(
    ...["sequence", "all", "race", "map"].map((kind) => of(kind, several)),
    ...["catch", "local"].map((kind) => of(kind, { part: tie("tree") })),
    of("finally", { part: tie("tree"), cleanUp: leaf }),
  );
  return { tree: fc.oneof({ maxDepth: 3 }, leaf, { weight: 5, arbitrary: compound }) };
});

const scenarios = fc.record({
  tree,
  messages: fc.array(
    fc.record({ time: fc.nat(12), what: fc.constantFrom(...SIGNALS, ...SIGNALS, "cancel") }),
    { maxLength: 4 },
  ),
});

/**
 * Which of two things that end in the same millisecond comes first is rightly left open, and would make two runs
 * differ. So every leaf and job message adds a power of four of its own to its time, and no two sums are equal,
 * even where a task takes its time twice.
 */
function uniqueTimes({ tree, messages }) {
  let bit = 0;
  const unique = (time) => time * 2 ** 36 + 4 ** bit++;
  const visit = (node) => {
    const { parts, part, cleanUp, time } = node;
    const id = bit;
    return {
      ...node,
      id,
      ms: time && unique(time),
      parts: parts?.map(visit),
      part: part && visit(part),
      cleanUp: cleanUp && visit(cleanUp),
    };
  };
  const timed = {
    tree: visit(tree),
    messages: messages.map(({ time, what }) => ({ what, at: unique(time) })),
  };
  return bit <= 18 ? timed : undefined;
}

function* perform(node, job, outside, trace) {
  const run = (part) => perform(part, job, outside, trace);
  const { kind, id, ms, parts } = node;
  let result;
  if (kind === "task") {
    const retry = { attempts: 2, delay: 0 };
    result = yield* job.invokeTaskAndWait("task", (context) => outside.task(node, context), { retry });
  } else if (kind === "sleep") yield* job.sleep(ms);
  else if (kind === "signal") result = yield* job.waitForSignal(node.name, { timeout: ms });
  else if (kind === "child") result = yield* job.invokeCoroutineAndWait("child", node);
  else if (kind === "note") {
    yield* job.progress({ done: trace.length });
    yield* job.giveWay();
    result = yield* job.now();
  } else if (kind === "sequence") for (const part of parts) result = [result, yield* run(part)];
  else if (kind === "map") result = yield* job.map(parts, run, { concurrency: 2 });
  else if (kind === "all" || kind === "race") result = yield* job[kind](parts.map(run));
  else if (kind === "local") result = yield* job.invokeLocalAndWait(run(node.part));
  else if (kind === "catch") {
    try {
      result = yield* run(node.part);
    } catch (error) {
      result = error instanceof CancelledError ? "cancelled" : error.message;
    }
  } else {
    try {
      result = yield* run(node.part);
    } finally {
      yield* job.shield(run(node.cleanUp));
    }
  }
  // Shared by all branches, so it shows the order in which they went on.
  trace.push(`${kind}${id}`);
  return result;
}

async function play({ tree, messages }, isCrashing) {
  const endsAt = new Map();
  const ended = [];
  const outside = {
    // A task that is repeated after a crash ends when its first call would have.
    task({ id, ms, failures }, { key, attempt, signal }) {
      const call = `${key} ${attempt}`;
      if (!endsAt.has(call)) endsAt.set(call, world.clock.now() + ms);
      return new Promise((resolve, reject) => {
        const cancel = world.clock.alarm(endsAt.get(call), () => {
          ended.push(`${id}.${attempt}`);
          if (attempt <= failures) reject(new Error(`task ${id} failed`));
          else resolve(id);
        });
        signal.addEventListener("abort", cancel);
      });
    },
  };
  let trace;
  let runs = 0;
  const main = {
    name: "main",
    *run(_input, job) {
      trace = [];
      runs++;
      if (isCrashing) return yield* perform(tree, job, outside, trace);
      // A job with a task in flight stays in memory, however long its other branches wait.
      const over = gate();
      const anchor = job.shield(job.invokeTaskAndWait("anchor", () => over));
      function* work() {
        try {
          return yield* perform(tree, job, outside, trace);
        } finally {
          over.open();
        }
      }
      return (yield* job.all([anchor, work]))[1];
    },
  };
  const child = {
    name: "child",
    *run({ id, ms, fails }, job) {
      yield* job.sleep(ms);
      if (fails) throw new Error(`child ${id} failed`);
      return id;
    },
  };

  const fuses = fitFuses(isCrashing);
  const cleanUps = [fuses.remove];
  const world = await startWorld([main, child], { retainMs: 1e14 }, (cleanUp) => cleanUps.unshift(cleanUp));
  try {
    const id = await world.submit("main");
    const unsent = messages.toSorted((a, b) => a.at - b.at);
    for (;;) {
      await world.settle();
      while (fuses.hasBlown()) await replay(world, id);
      const job = await world.job(id);
      if (job.finishedAt !== null) {
        if (!isCrashing) expect(runs).toBe(1);
        const { state, output, error, finishedAt } = job;
        const notes = (await world.events(id))
          .filter(({ event }) => event === "progress")
          .map(({ data }) => data);
        return {
          state,
          output,
          error: error?.message,
          finishedAt,
          trace,
          ended,
          notes,
          counts: await world.counts(),
        };
      }
      const messageAt = EPOCH + (unsent[0]?.at ?? Infinity);
      const time = Math.min(world.clock.nextAlarm, messageAt);
      expect(time, "the job is stuck").toBeLessThan(Infinity);
      world.clock.moveTo(time);
      if (time === messageAt) {
        const { what, at } = unsent.shift();
        await (what === "cancel" ? world.control(id, "cancel") : world.signal(id, what, at));
      }
    }
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

/** Makes each runner fall silent as soon as it has sent one event, so that the journal grows by one at a time. */
function fitFuses(isLive) {
  const { send } = LocalChannel.prototype;
  const silent = new WeakSet();
  let hasBlown = false;
  LocalChannel.prototype.send = function (message) {
    if (silent.has(this)) return;
    send.call(this, message);
    if (!isLive || message.kind !== "record") return;
    // This one comes in mid-task. A crash after each would keep every slow task from ending.
    if (message.event === "began" && message.step === "") return;
    silent.add(this);
    hasBlown = true;
  };
  return {
    hasBlown() {
      const answer = hasBlown;
      hasBlown = false;
      return answer;
    },
    remove: () => Object.assign(LocalChannel.prototype, { send }),
  };
}

/** A crash replays a running job. A waiting one is replayed by a pause and a resume. */
async function replay(world, id) {
  // Wherever the journal is cut, the code that wrote it fits it. The job may be about to fail, though.
  const [row, journal] = [await world.row(id), await world.journal(id)];
  const finding = dryRun(world.node.catalog.latest("main"), loadOf(row, 1, row.startedAt, journal));
  expect(finding?.outcome ?? "fail", finding?.message).toBe("fail");
  await world.restart();
  if ((await world.job(id)).state !== "waiting") return;
  await world.control(id, "pause");
  await world.control(id, "resume");
}

test("a job that is replayed after every event ends as the uninterrupted one does, and no stored step runs again", async () => {
  const states = new Set();
  const property = fc.asyncProperty(scenarios.map(uniqueTimes).filter(Boolean), async (scenario) => {
    const calm = await play(scenario, false);
    expect(await play(scenario, true)).toEqual(calm);
    expect(new Set(calm.ended).size).toBe(calm.ended.length);
    states.add(calm.state);
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 4),
    numRuns: Number(process.env.RUNS ?? runCount(120)),
  });
  expect([...states].sort()).toEqual(["cancelled", "failed", "succeeded"]);
});

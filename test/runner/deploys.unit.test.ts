import { describe, expect, test } from "vitest";
import { loadOf } from "#src/model/messages/runner.js";
import { dryRun } from "#src/runner/dry-run.js";
import { toJobType } from "#src/runner/job-type.js";
import { worldOf } from "../support/world.js";

const task = (job, name, result = name) => job.invokeTaskAndWait(name, () => result);

describe("job.patched", () => {
  async function deploy(before, after, prepare = async () => {}) {
    const world = await worldOf(before);
    const id = await world.submit("job");
    await prepare(world);
    await world.restart({ definitions: [{ name: "job", run: after }] });
    const fresh = await world.submit("job");
    await world.advance("1h");
    await world.restart();
    await world.advance("1d");
    return [(await world.job(id)).output, (await world.job(fresh)).output];
  }

  test("is false for a job that had passed it, and true for a new one, on every replay", async () => {
    const code = (isNew) =>
      function* (_input, job) {
        const extra = isNew && (yield* job.patched("charge")) ? yield* task(job, "charge", "fee") : null;
        const price = yield* task(job, "charge", "price");
        yield* job.sleep("2h");
        return [extra, price];
      };
    expect(await deploy(code(false), code(true))).toEqual([
      [null, "price"],
      ["fee", "price"],
    ]);
  });

  test("turns true in a loop at the round that the job had not begun", async () => {
    const code = (isNew) =>
      function* (_input, job) {
        const answers = [];
        for (let round = 0; round < 4; round++) {
          answers.push(isNew && (yield* job.patched("p")));
          yield* job.sleep("1h");
        }
        return answers;
      };
    const [old] = await deploy(code(false), code(true), (world) => world.advance("90m"));
    expect(old).toEqual([false, false, true, true]);
  });

  test("looks at later forks and past its own, but not at its siblings", async () => {
    const code = (isNew) =>
      function* (_input, job) {
        const ask = function* () {
          return isNew && (yield* job.patched("p"));
        };
        const inEndedFork = yield* job.race([ask]);
        const beforeFork = yield* ask();
        const [besideSleep] = yield* job.all([ask, job.sleep("2h")]);
        return { inEndedFork, beforeFork, besideSleep, afterFork: yield* ask() };
      };
    const [old] = await deploy(code(false), code(true));
    expect(old).toEqual({ inEndedFork: false, beforeFork: false, besideSleep: true, afterFork: true });
  });
});

describe("a dry run", () => {
  /** Each word is a step: `wait` for a signal, `sleep`, `now`, `throw`, `hang`, `(a,b)` for an `all`, or a task. */
  const codeOf = (text, calls = []) =>
    function* (_input, job) {
      const work = (name) =>
        job.invokeTaskAndWait(
          name,
          () => calls.push(name) && (name === "hang" ? new Promise(() => {}) : name),
        );
      for (const word of text.split(" ")) {
        if (word === "throw") throw new Error("broken");
        if (word === "wait") yield* job.waitForSignal("go");
        else if (word === "sleep") yield* job.sleep("1h");
        else if (word === "now") yield* job.now();
        else if (word === "spin") for (;;) yield* job.giveWay();
        else if (word.startsWith("!")) yield* job.waitForSignal(word.slice(1));
        else if (word.startsWith("?")) (yield* job.patched("p")) && (yield* work(word.slice(1)));
        else if (word.startsWith("=")) (yield* work(word.slice(1))).length;
        else if (word.startsWith("(")) yield* job.all(word.slice(1, -1).split(",").map(work));
        else yield* work(word);
      }
    };

  test.each([
    ["a b sleep", "a b sleep", undefined],
    ["a a hang", "a a hang a", undefined],
    ["a b sleep", "new a sleep a", undefined],
    ["a b sleep", "=new a b sleep", undefined],
    ["a b sleep", "?a a b sleep", undefined],
    ["a wait", "a ?a wait", undefined],
    ["a gone b hang", "a b a", undefined],
    ["a hang", "a spin", undefined],
    ["(a,hang)", "(a,a)", undefined],
    ["a b sleep", "a !b sleep", "pause"],
    ["a b sleep", "new a !b sleep", "pause"],
    ["a b sleep", "a throw", "fail"],
    ["a b hang", "a a b hang", "misread"],
    ["a b sleep", "new a a b sleep", "misread"],
    ["a wait", "a a wait", "misread"],
    ["now a hang", "now now a hang", "misread"],
    ["(a,b) hang", "(c,d) (a,b) hang", "misread"],
  ])("of a job that ran `%s` on `%s` finds %s, and runs no task", async (before, after, outcome) => {
    const world = await worldOf(codeOf(before));
    const id = await world.submit("job");
    const calls = [];
    const type = toJobType({
      name: "job",
      run: codeOf(after, calls),
      *onError(_error, _input, job) {
        yield* job.sleep(1);
      },
    });
    const finding = dryRun(type, loadOf(await world.row(id), 1, 0, await world.journal(id)));
    await world.settle();
    expect([finding?.outcome, calls]).toEqual([outcome, []]);
  });
});

import { expect, test } from "vitest";
import { z } from "zod";
import { toJobType } from "#src/runner/job-type.js";
import { startWorld, worldOf } from "../support/world.js";

test("`job` may be destructured or spread", async () => {
  const world = await worldOf(function* (_input, { id, invokeTaskAndWait, ...rest }) {
    return [id, yield* invokeTaskAndWait("one", () => 1), yield* rest.all([rest.sleep(0)])];
  });
  const job = await world.run("job");
  expect(job.output).toEqual([job.id, 1, [null]]);
});

test("a definition may have methods of its own, and an instance of a class any fields", async () => {
  class Greeter {
    name = "instance";
    constructor(readonly greeting) {}
    *run(who) {
      return `${this.greeting} ${who}`;
    }
  }
  const plain = {
    name: "plain",
    *double(job, n) {
      return yield* job.invokeTaskAndWait("double", () => 2 * n);
    },
    *run(n, job) {
      return yield* this.double(job, n);
    },
  };
  const world = await startWorld([new Greeter("hi"), plain]);
  expect((await world.run("instance", "you")).output).toBe("hi you");
  expect((await world.run("plain", 21)).output).toBe(42);
});

test("a misspelt field is refused all the same", () => {
  class Typo {
    name = "typo";
    concurency = 1;
    *run() {}
  }
  expect(() => toJobType(new Typo())).toThrow("did you mean `concurrency`?");
  expect(() => toJobType({ name: "a", *run() {}, *onErorr() {} })).toThrow("did you mean `onError`?");
  expect(() => toJobType({ name: "a", *run() {}, attempts: 5 })).toThrow("unknown field `attempts`");
});

test("`retryable` and `retryAfter` count when an error's class provides them", async () => {
  class Refused extends Error {
    get retryable() {
      return false;
    }
  }
  let calls = 0;
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("pay", () => Promise.reject(new Refused(`call ${++calls}`)));
  });
  expect(await world.run("job")).toMatchObject({ state: "failed", error: { message: "call 1" } });
});

test("a task's context may be spread", async () => {
  const world = await worldOf(function* (_input, job) {
    return yield* job.invokeTaskAndWait("pay", ({ attempt, ...rest }) => [
      attempt,
      rest.key,
      rest.signal.aborted,
      typeof rest.progress,
    ]);
  });
  const job = await world.run("job");
  expect(job.output).toEqual([1, expect.stringContaining(job.id), false, "function"]);
});

test("the input may be left out if its object has defaults, also when that is then transformed", async () => {
  const input = z.object({ who: z.string().default("all") }).transform(({ who }) => who.toUpperCase());
  const world = await worldOf(
    function* (who) {
      return who;
    },
    { input },
  );
  expect((await world.run("job")).output).toBe("ALL");
});

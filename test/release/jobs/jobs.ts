// The stores in ../fixtures have jobs of these types under way. Add types, but leave these as they are.
import { appendFileSync } from "node:fs";
import { z } from "zod";

/** A task that writes each of its calls to the trace. */
const task = (job, name, work, options?) =>
  job.invokeTaskAndWait(
    name,
    (context) => {
      const call = { job: job.id, name, key: context.key, attempt: context.attempt };
      appendFileSync(process.env.TRACE_FILE, `${JSON.stringify(call)}\n`);
      return work(context);
    },
    options,
  );

/** Until the service is started with CARRY_ON, held tasks never end and broken ones throw. */
const carriesOn = process.env.CARRY_ON === "1";
const held = (job, name, result) => task(job, name, () => (carriesOn ? result : new Promise(() => {})));
const broken = (job, name, result, retry) =>
  task(
    job,
    name,
    () => {
      if (carriesOn) return result;
      throw Object.assign(new RangeError("Out of stock", { cause: new Error("Empty shelf") }), {
        code: "stock",
      });
    },
    { retry },
  );

/** A job type that has a stored step before `middle`, and one more after it. */
const around = (name, middle, fields = {}) => ({
  name,
  ...fields,
  *run(input, job) {
    const before = yield* task(job, "before", () => "before");
    const result = yield* middle(job, input);
    return [before, result ?? null, yield* task(job, "after", () => "after")];
  },
});

const echoing = (name, fields = {}) => ({
  name,
  ...fields,
  *run(input, job) {
    return yield* task(job, "echo", () => input);
  },
});

export const echo = echoing("echo", { description: "Gives its input" });
export const pausedType = echoing("paused-type");
export const rated = echoing("rated", { rateLimit: { limit: 1, per: "1h" } });
export const ratedPerKey = echoing("rated-per-key", { rateLimitPerKey: { limit: 1, per: "1h" } });

export const busy = around("busy", (job) => held(job, "held", "done"));
export const single = around("single", (job) => held(job, "held", "done"), { concurrency: 1 });
export const sleeper = around("sleeper", (job, { duration }) => job.sleep(duration), {
  input: z.object({ duration: z.string() }),
});
export const waiter = around("waiter", (job) => job.waitForSignal("go"));
export const keyed = around("keyed", (job) => job.waitForSignal("go"), { concurrencyPerKey: 1 });
export const impatient = around("impatient", function* (job) {
  try {
    yield* job.waitForSignal("go", { timeout: "1h" });
  } catch (error) {
    return error.name;
  }
});
export const parent = around("parent", function* (job) {
  const first = yield* job.invokeCoroutineAndWait("echo", "first child");
  yield* job.spawn("echo", "spawned", { tags: ["spawned"] });
  return [first, yield* job.invokeCoroutineAndWait("waiter")];
});
export const backingOff = around("backing-off", (job) => broken(job, "flaky", "mended", { delay: "2h" }));
export const failing = around("failing", (job) => broken(job, "flaky", "mended", { attempts: 1 }));
export const twoSignals = around("two-signals", function* (job) {
  return [yield* job.waitForSignal("go"), yield* job.waitForSignal("go")];
});
export const lateListener = around("late-listener", function* (job) {
  yield* held(job, "held", "done");
  return yield* job.waitForSignal("go");
});
export const cleaning = around("cleaning", function* (job) {
  try {
    yield* job.waitForSignal("go");
  } finally {
    yield* job.shield(() => held(job, "clean up", "clean"));
  }
});

export const versioned = around("versioned", (job) => job.waitForSignal("go"), { version: 3 });

export const branches = around("branches", (job) =>
  job.all([
    task(job, "quick", () => "quick"),
    job.race([job.sleep("1000d"), held(job, "racer", "racer")]),
    job.race([job.waitForSignal("never"), task(job, "winner", () => "winner")]),
    job.map(
      [1, 2, 3, 4, 5],
      (n) => (n <= 2 ? task(job, `item ${n}`, () => n * n) : held(job, `item ${n}`, n * n)),
      {
        concurrency: 2,
      },
    ),
    job.invokeLocalAndWait(function* () {
      return [yield* task(job, "local", () => "local"), yield* job.waitForSignal("go")];
    }),
  ]),
);

export const long = around("long", function* (job) {
  let sum = 0;
  for (let n = 1; n <= 30; n++) {
    sum += yield* task(job, "add", () => n);
    if (n % 10 === 0) yield* job.progress({ done: n, total: 30, message: "adding" });
  }
  yield* job.log("added", { sum });
  yield* job.waitForSignal("go");
  return sum;
});

export const large = around("large", function* (job, { text }) {
  yield* job.waitForSignal("go");
  return text;
});

const kindOf = (value) => Object.prototype.toString.call(value).slice(8, -1);

export const values = {
  name: "values",
  input: z.object({ since: z.iso.datetime().transform((text) => new Date(text)) }),
  tasks: { double: (n) => n * 2 },
  *run({ since }, job) {
    const stored = yield* task(job, "make", () => ({
      date: new Date(86_400_000),
      big: 2n ** 70n,
      map: new Map([["one", new Set([1n])]]),
      bytes: Uint8Array.of(1, 2, 255),
      odd: [undefined, NaN, -Infinity],
      text: "tab\t line\n 'quote' \\ \0 é 🌍",
    }));
    const doubled = yield* job.invokeAsTaskAndWait("double", 21);
    const drawn = [yield* job.now(), yield* job.random(), yield* job.uuid()];
    let caught;
    try {
      yield* broken(job, "flaky", "mended", { attempts: 1 });
    } catch (error) {
      caught = [error instanceof RangeError, error.code, error.cause.message];
    }
    yield* job.waitForSignal("go");
    const { date, big, map, bytes, odd, text } = stored;
    return {
      kinds: [since, date, big, map, map.get("one"), bytes, drawn[0]].map(kindOf),
      stored: { since, date, big, map, bytes, odd: odd.map(String), text },
      doubled,
      drawn,
      caught,
    };
  },
};

function membersOf(object) {
  const names = [];
  for (let at = object; at && at !== Object.prototype; at = Object.getPrototypeOf(at))
    names.push(...Object.getOwnPropertyNames(at).filter((name) => name !== "constructor"));
  return names.map((name) => `${name}: ${typeof object[name]}`);
}

export const contexts = {
  name: "contexts",
  *run(_input, job) {
    return { job: membersOf(job), task: yield* job.invokeTaskAndWait("look", membersOf) };
  },
};

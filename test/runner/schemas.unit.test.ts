import { createRequire } from "node:module";
import { type } from "arktype";
import { runJob, startJob } from "stepwell/testing";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod3";
import { jsonSchemaOf } from "#src/model/schema.js";
import { toJobType } from "#src/runner/job-type.js";
import { worldOf } from "../support/world.js";

// The CommonJS build has classes of its own, as a second installed copy does.
const otherZod = createRequire(import.meta.url)("zod");
const withZod = (z) => z.object({ items: z.array(z.string().transform(Number)).default([]) });
const oldZod3 = withZod(z3);
delete oldZod3["~standard"];

const echo = (input) => ({
  name: "echo",
  input,
  *run(parsed) {
    return parsed;
  },
});

describe.each([
  ["another zod 4", withZod(otherZod), true],
  [
    "zod mini",
    mini.object({ items: mini._default(mini.array(mini.pipe(mini.string(), mini.transform(Number))), []) }),
    true,
  ],
  ["zod 3", withZod(z3), false],
  ["zod 3 from before Standard Schema", oldZod3, false],
  ["valibot", v.object({ items: v.optional(v.array(v.pipe(v.string(), v.transform(Number))), []) }), false],
  [
    "ArkType",
    type({
      items: type("string")
        .pipe((text) => Number(text))
        .array()
        .default(() => []),
    }),
    true,
  ],
])("an input schema of %s", (_library, schema, hasJsonSchema) => {
  test("parses the input, which may be left out", async () => {
    expect(await runJob(echo(schema), { items: ["5"] })).toEqual({ items: [5] });
    expect(await runJob(echo(schema))).toEqual({ items: [] });
  });

  test("names the invalid field", async () => {
    await expect(runJob(echo(schema), { items: ["5", 6] })).rejects.toMatchObject({
      code: "invalid_request",
      errors: [{ path: "input.items[1]" }],
    });
  });

  test("has a JSON Schema if its library gives one", () => {
    expect(jsonSchemaOf(toJobType(echo(schema)).input)?.properties.items.type).toBe(
      hasJsonSchema ? "array" : undefined,
    );
  });
});

test("an asynchronous schema is refused with the cure, at load if that shows", async () => {
  expect(() => toJobType(echo(v.objectAsync({})))).toThrow("`input`: is asynchronous");
  const standard = { "~standard": { validate: () => Promise.reject(new Error("never seen")) } };
  for (const schema of [z.any().refine(async () => true), z3.any().refine(async () => true), standard])
    await expect(runJob(echo(schema), 1)).rejects.toThrow(/schema of `echo` is asynchronous.*into a task/);
});

test("what a transform of zod 3 throws is reported", async () => {
  await expect(runJob(echo(z3.string().transform(BigInt)), "x")).rejects.toThrow("threw: Cannot convert x");
});

describe("a declared signal", () => {
  const signals = { add: z.number().transform((n) => n + 1) };
  function* run(_input, job) {
    const first = yield* job.waitForSignal("add");
    yield* job.sleep("1h");
    return [first, yield* job.waitForSignal("add")];
  }

  test("is refused if it does not fit, and otherwise parsed and given once", async () => {
    const job = await startJob({ name: "job", signals, run });
    await expect(job.signal("add", "1")).rejects.toThrow("expected number");
    await job.signal("add", 1);
    await job.signal("add", 2);
    await job.restart();
    expect(await job.result()).toEqual([2, 3]);
  });

  test("needs no body if its schema needs none", async () => {
    const signals = { add: z.object({ n: z.number().default(1) }) };
    const job = await startJob({ name: "job", signals, run }, undefined, { signals: { add: undefined } });
    await job.signal("add");
    expect(await job.result()).toEqual([{ n: 1 }, { n: 1 }]);
  });

  test("that was accepted unchecked is ignored if it does not fit, and the job says so", async () => {
    const world = await worldOf(run);
    const id = await world.submit("job");
    await world.signal(id, "add", "taken");
    await world.signal(id, "add", "late");
    await world.restart({ definitions: [{ name: "job", signals, run }] });
    await world.advance("1h");
    expect((await world.job(id)).waitingFor[0].message).toMatch(/was ignored: .*expected number/);
    await world.signal(id, "add", 1);
    expect((await world.job(id)).output).toEqual(["taken", 2]);
  });
});

describe("the fields `signals`, `unique`, `debounce` and `schedules`", () => {
  const key = () => "k";
  const none = { signals: undefined, unique: undefined, debounce: undefined, schedules: undefined };
  class Base {
    name = "job";
    *run() {}
  }

  test("are read from an object or a class", () => {
    const fields = { debounce: { key, delay: "1s" }, schedules: { often: { every: "1m" } } };
    for (const base of [echo(), new Base()])
      expect(toJobType(Object.assign(base, fields))).toMatchObject({
        debounce: { delay: 1000 },
        schedules: { often: { every: 60_000 } },
      });
    expect(toJobType({ ...echo(), unique: { key } }).unique).toEqual({ key, onConflict: "existing" });
  });

  test("are checked", () => {
    expect(() => toJobType({ ...echo(), unique: { key: "k" } })).toThrow("`unique.key`: must be a function");
    expect(() => toJobType({ ...echo(), signals: { go: {} } })).toThrow("`signals.go`: must be");
    expect(() => toJobType({ ...echo(), uniqe: { key } })).toThrow("did you mean `unique`");
  });

  test("leave alone a definition's own members of these or like names", () => {
    expect(toJobType({ ...echo(), debounce() {}, unique() {}, signal() {}, schedule() {} })).toMatchObject(
      none,
    );
    class Own extends Base {
      signals = ["SIGINT"];
      unique = new Set();
      debounced = 300;
      debounce = { key, ms: 300 };
      get schedules() {
        throw new Error("not yet");
      }
    }
    expect(toJobType(new Own())).toMatchObject(none);
  });
});

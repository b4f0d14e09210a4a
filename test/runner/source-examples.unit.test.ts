import { readFileSync } from "node:fs";
import { runJob } from "stepwell/testing";
import { expect, test } from "vitest";
import { parseEvents } from "#src/model/event.js";
import { gate, worldOf } from "../support/world.js";

const sourceOf = (file) => readFileSync(new URL(`../../src/runner/${file}`, import.meta.url), "utf8");

const [jobContext] = sourceOf("definition.ts").split("export interface JobContext")[1].split("\n}\n");
const examples = Array.from(
  jobContext.matchAll(/@example\n(.*?)\n {3}\*\/\n {2}(\w+)/gs),
  ([, text, method]) => ({
    method,
    code: text.replace(/^ {3}\* ?/gm, ""),
  }),
);

test("every step of `job` has an example", async () => {
  const methods = await runJob({
    name: "methods",
    *run(_input, job) {
      return Object.keys(job).filter((name) => typeof job[name] === "function");
    },
  });
  expect(new Set(examples.map(({ method }) => method))).toEqual(new Set(methods));
});

test.each(examples)("the example of job.$method uses it, and runs", async ({ method, code }) => {
  const resize = { name: "resize", *run() {} };
  const given = { resize, url: "a", urls: ["a", "b"], download: String, releaseSeat() {}, classify() {} };
  const run = new Function(
    ...Object.keys(given),
    `return function* (_input, job) { ${code}\n return "done"; }`,
  );
  const example = { name: "example", tasks: { countPrimes: () => 0 }, run: run(...Object.values(given)) };
  expect(code).toContain(`job.${method}(`);
  const stubs = method === "invokeRemoteAndWait" ? { classify: ["cat"] } : {};
  expect(await runJob(example, undefined, { types: [resize], signals: { approve: {} }, stubs })).toBe("done");
});

test("the scheduler's worked journal is what its job leaves, and replays as described", async () => {
  const gates = { a: gate(), b: gate(), c: gate(), d: gate() };
  const seen = [];
  const world = await worldOf(function* (_input, job) {
    function* branch(...names) {
      for (const name of names) {
        yield* job.invokeTaskAndWait(name, () => seen.push(`start ${name}`) && gates[name]);
        seen.push(`got ${name}`);
      }
    }
    yield* job.all([branch("a", "b"), branch("c", "d")]);
  });
  const id = await world.submit("job");
  for (const name of ["c", "a"]) {
    gates[name].open();
    await world.settle();
  }
  const stored = Array.from(parseEvents(await world.journal(id)), ({ seq, event, step }) =>
    `${seq} ${event} ${step}`.trim(),
  );
  const shown = sourceOf("scheduler.ts").match(/(?<=^\/\/ {5})\d {4}.*/gm);
  expect(stored).toEqual(shown.map((row) => row.replace(/ +/g, " ")));

  seen.length = 0;
  await world.restart();
  expect(seen).toEqual(["got c", "got a", "start d", "start b"]);
});

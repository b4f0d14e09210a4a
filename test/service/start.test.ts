import { expect, test } from "vitest";
import { INVALID_MODULES, job } from "../loader/support.js";
import { someOf } from "../support/runs.js";
import { scratchFolder } from "../support/scratch.js";
import { newServer, startServer } from "../support/server.js";

async function refusal(options) {
  const server = (await newServer(options)).launch();
  expect(await server.exited).toBe(1);
  return /^(?:stepwell|error): (.*)$/m.exec(server.output)?.[1] ?? server.output;
}

test("job modules of every kind load from a folder with no node_modules, and what is not one is skipped", async () => {
  const jobs = scratchFolder({
    "typed.ts": `
      import { defineJob } from "stepwell";
      import { z } from "zod";
      import { greet } from "./_helper.js";
      enum Tone { Loud }
      export default defineJob({ name: "typed", input: z.string(), *run(who: string) { return greet(who) + Tone.Loud; } });
      export const notAJob = { name: "lacks run" };`,
    "_helper.ts": `export const greet = (who: string): string => "hi " + who; export const hidden = ${job("hidden")};`,
    "two.mjs": `import { defineJob } from "stepwell"; export const one = defineJob(${job("one")}); export default one; export const two = ${job("two")};`,
    "common.js": `module.exports = ${job("common")};`,
    "nested/deep.js": `import { z } from "zod"; await null; export default ${job("deep", "input: z.any(),")};`,
    "typed.test.ts": "throw new Error('a test');",
    "notes.md": "# not code",
  });
  const server = await startServer({ jobs });
  expect((await server.get("/types")).body.types.map(({ name }) => name)).toEqual([
    "common",
    "deep",
    "one",
    "two",
    "typed",
  ]);
  expect((await server.run("typed", "you")).output).toBe("hi you0");
  expect((await server.run("common")).output).toBe("common");
});

test.each(someOf(INVALID_MODULES))(
  "a job module with %s stops the start, and is pointed at",
  async (_fault, files, message) => {
    expect(await refusal({ jobs: scratchFolder(files) })).toMatch(message);
  },
);

test.each([
  [{ jobs: "no/such/folder" }, /Cannot read the jobs folder no\/such\/folder/],
  [{ flags: ["--host", "0.0.0.0"] }, /Set --token/],
  [{ flags: ["--grace", "soon"] }, /`soon` is not a duration/],
  [{ env: { STEPWELL_THREADS: "0" } }, /STEPWELL_THREADS.*whole number from 1/],
])("the settings %j are refused with the cure", async (options, message) => {
  expect(await refusal(options)).toMatch(message);
});

test("a port that is taken is refused, and a flag wins over the environment", async () => {
  const first = await startServer({ flags: ["--threads", "2"], env: { STEPWELL_THREADS: "3" } });
  expect((await first.stats()).threads).toHaveLength(2);
  expect(await refusal({ flags: ["--port", new URL(first.url).port] })).toMatch(
    /another program has that port/,
  );
});

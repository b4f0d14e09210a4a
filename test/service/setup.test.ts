import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { root } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { newServer, startServer } from "../support/server.js";

async function start() {
  const file = `${scratchFolder({ notes: "" })}/notes`;
  const flags = ["--threads", "1", "--task-threads", "1"];
  const server = await startServer({ jobs: `${root}test/fixtures/setup`, flags, env: { NOTES: file } });
  const threadsThat = (what) =>
    Array.from(readFileSync(file, "utf8").matchAll(RegExp(`${what} (\\d+)`, "g")), ([, id]) => id).sort();
  return { server, threadsThat };
}

test("each thread that runs tasks makes one context, gives it to them, and disposes of it at a stop", async () => {
  const { server, threadsThat } = await start();
  expect(threadsThat("made")).toHaveLength(1);

  const { id, output, progress } = await server.run("both", null, { key: "k", tags: ["t"] });
  const result = { isOwnContext: true, job: { id, type: "both", key: "k", tags: ["t"] }, attempt: 1 };
  expect(output).toEqual([
    { around: "inline", result },
    { around: "pooled", result },
    { around: "own", result: 2 },
  ]);
  expect(progress).toEqual({ done: 100, message: "pooled" });
  for (const step of ["inline", "pooled"]) {
    const [line] = await server.printed(RegExp(`.*From ${step}.*`));
    expect(JSON.parse(line)).toMatchObject({ level: 40, job: id, step, err: { type: "RangeError" } });
  }
  expect(server.output).not.toContain("Too fine");

  await server.run("both");
  expect(await server.kill("SIGTERM")).toBe(0);
  expect(threadsThat("made")).toHaveLength(2);
  expect(threadsThat("disposed")).toEqual(threadsThat("made"));
});

test("a pool task's error reaches `retry.when` as it was thrown, and its Retry-After counts", async () => {
  const { server } = await start();
  const attemptsOf = async (id) => (await server.events(id)).filter(({ event }) => event === "step");
  expect(await attemptsOf((await server.run("picky", { task: "decline" })).id)).toHaveLength(1);
  expect(await attemptsOf((await server.run("picky", { task: "decline", insists: true })).id)).toHaveLength(
    3,
  );

  const id = await server.submit("picky", { task: "throttle" });
  await server.reaches(id, "waiting");
  const [{ at, data }] = await attemptsOf(id);
  expect((Date.parse(data.retryAt) - Date.parse(at)) / 60_000).toBeCloseTo(2, 0);
});

describe("the start stops, and says where,", () => {
  const setup = (fields) =>
    `import { defineSetup } from "stepwell";\nexport default defineSetup({\n${fields}\n});`;

  test.each([
    [
      "if the context cannot be made",
      { "a.ts": setup('context() { throw new Error("no database"); }') },
      /context of the set-up in \S*a\.ts:3: no database/,
    ],
    [
      "at an unknown `onJobFailed`",
      { "a.ts": setup('onJobFailed: "alert"') },
      /a\.ts: `onJobFailed`: no job module has/,
    ],
    ["at a misspelt field", { "a.ts": setup("dispos() {}") }, /a\.ts: .*did you mean `dispose`/],
    [
      "at a second set-up",
      { "a.ts": setup(""), "b.ts": setup("") },
      /one in \S*a\.ts and another in \S*b\.ts/,
    ],
  ])("%s", async (_when, files, message) => {
    const server = (await newServer({ jobs: scratchFolder(files) })).launch();
    expect(await server.exited).toBe(1);
    expect(server.output).toMatch(message);
  });
});

// `stepwell init`: writes an example job and its test, and keeps any file that exists.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { messageOf, StepwellError } from "../model/errors.js";
import { print } from "./terminal.js";

const JOB = `import { defineJob } from "stepwell";
import { z } from "zod";

export default defineJob({
  name: "hello",
  description: "Counts to three, a second at a time, and greets.",
  input: z.object({ name: z.string().default("world") }),
  // The result of each yield* is stored. Stop the service midway, and the job goes on when it is back.
  *run({ name }, job) {
    for (let done = 1; done <= 3; done++) {
      yield* job.sleep("1s");
      yield* job.progress({ done, total: 3 });
    }
    // Whatever touches the world goes in a task, which is tried again if it throws.
    return yield* job.invokeTaskAndWait("greet", async () => \`Hello, \${name}!\`);
  },
});
`;

const TEST = `import assert from "node:assert/strict";
import { test } from "node:test";
import { runJob, startJob } from "stepwell/testing";
import hello from "./hello.js";

test("greets by name", async () => {
  assert.equal(await runJob(hello, { name: "Ada" }), "Hello, Ada!");
});

test("reports its progress on the way", async () => {
  const job = await startJob(hello, {}, { stubs: { greet: "Hi" } });
  await job.skip("2s");
  assert.deepEqual((await job.get()).progress, { done: 2, total: 3 });
  assert.equal(await job.result(), "Hi");
});
`;

const FILES = { "hello.ts": JOB, "hello.test.ts": TEST };

function init(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, content] of Object.entries(FILES)) {
      const path = join(folder, name);
      const isThere = existsSync(path);
      if (!isThere) writeFileSync(path, content, { flag: "wx" });
      print(isThere ? `Kept ${path}, which is there already.` : `Wrote ${path}.`);
    }
  } catch (error) {
    throw new StepwellError(
      "invalid_config",
      `Cannot write to ${folder} (${messageOf(error)}). Name another folder.`,
    );
  }
  print(
    "",
    `  Start the service:    npx stepwell dev${folder === "jobs" ? "" : ` --jobs ${folder}`}`,
    `  In another terminal:  npx stepwell submit hello '{"name":"Ada"}' --watch`,
    `  Run the test:         node --import jiti/register --test ${join(folder, "hello.test.ts")}`,
  );
}

export function initCommand(): Command {
  return new Command("init")
    .description("make a jobs folder with an example and its test")
    .argument("[folder]", "where", "jobs")
    .action(init);
}

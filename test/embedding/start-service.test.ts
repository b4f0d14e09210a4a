import { pathToFileURL } from "node:url";
import { Client } from "stepwell/client";
import { startService } from "stepwell/server";
import { expect, test } from "vitest";
import { serveCommand } from "#src/cli/serve.js";
import { serviceSchema } from "#src/embedding/options.js";
import { fixtureJobs } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { freshStore } from "../support/stores.js";

const quiet = { port: 0, threads: 1, logLevel: "silent" };

test("a failed start and a stop both free the store, and a job goes on in the next service", async () => {
  const options = { ...quiet, jobs: pathToFileURL(fixtureJobs), store: await freshStore(), grace: "1s" };
  const broken = scratchFolder({ "broken.ts": "export default {" });
  await expect(startService({ ...options, jobs: broken })).rejects.toMatchObject({ code: "invalid_module" });

  const first = await startService(options);
  const { id } = await new Client(first).submit("approval").finally(() => first.stop());
  const second = await startService(options);
  try {
    await new Client(second).signal(id, "go", 7);
    expect((await new Client(second).wait(id)).output).toBe(7);
  } finally {
    await second.stop();
  }
});

test.each([
  [{ tokn: "secret" }, "did you mean `token`?"],
  [{ grace: "soon" }, "`grace`: `soon` is not a duration"],
  [{ threads: 0 }, "`threads`"],
])("the options %j are refused", async (options, message) => {
  await expect(startService({ ...quiet, ...options })).rejects.toThrow(message);
});

test("every flag of serve is an option", () => {
  const flags = serveCommand().options.map((option) => option.attributeName().replace(/^allow.*/, "$&s"));
  expect(Object.keys(serviceSchema.shape).sort()).toEqual(flags.sort());
});

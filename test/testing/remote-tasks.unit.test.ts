import { defineSetup } from "stepwell";
import { runJob } from "stepwell/testing";
import { expect, test } from "vitest";

const label = {
  name: "label",
  *run(url, job) {
    const kind = yield* job.invokeRemoteAndWait("classify", { url }, { lease: "1m", retry: { attempts: 2 } });
    return [kind, yield* job.invokeRemoteAndWait("classify", kind, { name: "again", limits: ["gpu"] })];
  },
};
const setup = defineSetup({ limits: { gpu: { concurrency: 1 } } });

test("a remote task is stubbed by its step's name, gets its input, and keeps its retry policy", async () => {
  function classify({ input, attempt }) {
    if (attempt === 1) throw new Error("The worker is busy.");
    return `cat at ${input.url}`;
  }
  const stubs = { classify, again: ({ input }) => input.toUpperCase() };
  expect(await runJob(label, "a.png", { stubs, setup })).toEqual(["cat at a.png", "CAT AT A.PNG"]);
});

test("a stubbed task still needs its limits to exist", async () => {
  await expect(runJob(label, "a.png", { stubs: { classify: "cat", again: "dog" } })).rejects.toThrow(/gpu/);
});

test("a remote task without a stub says which queue it waits on", async () => {
  await expect(runJob(label, "a.png")).rejects.toThrow(/A worker on the queue `classify`/);
});

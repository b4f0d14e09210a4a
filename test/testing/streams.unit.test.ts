import { startJob } from "stepwell/testing";
import { expect, it } from "vitest";

it("gives a job's stream and the chunks that stand, also those of a stub, and makes signal URLs", async () => {
  const definition = {
    name: "answer",
    *run(_input, job) {
      yield* job.invokeTaskAndWait("model", () => "real");
      return yield* job.signalUrl("approve");
    },
  };
  async function model({ stream, attempt }) {
    await stream.write(`attempt ${attempt}`);
    if (attempt === 1) throw new Error("Cut off");
  }
  const job = await startJob(definition, undefined, { stubs: { model } });
  expect(await job.result()).toMatch(/^https:\/\/stepwell\.invalid\/signal\?token=/);
  expect(await job.stream()).toMatchObject([
    { chunk: "attempt 1" },
    { reset: true },
    { seq: 3 },
    { end: "succeeded" },
  ]);
  expect(await job.chunks()).toEqual(["attempt 2"]);
});

import { NotDeterministicError, runJob, startJob } from "stepwell/testing";
import { expect, test } from "vitest";

const echo = (fields) => ({
  name: "echo",
  ...fields,
  *run(input, job) {
    yield* job.sleep("1m");
    return input;
  },
});

test("a debounced job takes the last input, and can be run at once", async () => {
  const job = await startJob(echo({ debounce: { key: ({ page }) => page, delay: "5m" } }), {
    page: 1,
    edit: 1,
  });
  await job.skip("4m");
  expect(await job.submit({ page: 1, edit: 2 })).toBe(job);
  const other = await job.submit({ page: 2 });
  await job.skip("4m");
  expect((await job.get()).state).toBe("scheduled");
  await job.runNow();
  expect([(await job.get()).state, (await other.get()).state]).toEqual(["waiting", "scheduled"]);
  expect([await job.result(), await other.result()]).toEqual([{ page: 1, edit: 2 }, { page: 2 }]);
});

test("a unique job refuses another, or has it follow", async () => {
  const job = await startJob(echo(), 1, { unique: { key: "k" } });
  await expect(job.submit(2, { unique: { key: "k", onConflict: "reject" } })).rejects.toMatchObject({
    code: "duplicate",
  });
  const follower = await job.submit(3, { unique: { key: "k", onConflict: "follow" } });
  expect((await follower.get()).waitingFor).toMatchObject([{ kind: "unique" }]);
  expect([await follower.result(), await job.result()]).toEqual([3, 1]);
});

test("a further job has its replays checked too", async () => {
  let runs = 0;
  const fickle = {
    name: "fickle",
    *run(isFickle) {
      return isFickle ? ++runs : 0;
    },
  };
  await expect((await startJob(fickle, false)).submit(true)).rejects.toThrow(NotDeterministicError);
});

test("a job can be told for when a schedule has fired it", async () => {
  const report = {
    name: "report",
    *run(_input, job) {
      return job.scheduledFor;
    },
  };
  expect(await runJob(report, undefined, { scheduledFor: "2030-01-01T02:30:00Z" })).toEqual(
    new Date("2030-01-01T02:30:00Z"),
  );
});

import { expect, test } from "vitest";
import { openReader } from "#src/store/open.js";
import { afterThisTest } from "../support/scratch.js";
import { worldOf } from "../support/world.js";

const long = (letter) => letter.repeat(5000);

test("long values stay out of the row that the engine locks, and come whole to the job, its retry and readers", async () => {
  let isBroken = true;
  const world = await worldOf(function* (input, job) {
    yield* job.progress({ message: long("p") });
    yield* job.sleep("1m");
    if (isBroken) throw new Error(long("e"));
    return `${input}!`;
  });
  const reader = await openReader(world.location);
  afterThisTest(() => reader.close());
  const id = await world.submit("job", long("i"), { delay: "1s" });
  await world.advance("2m");
  const [narrow] = await world.read((tx) => tx.lockJobs([id]));
  expect(JSON.stringify(narrow).length).toBeLessThan(3000);

  isBroken = false;
  const retry = await world.retry(id);
  const whole = { input: `"${long("i")}"`, progress: `{"message":"${long("p")}"}` };
  expect(await reader.job(id)).toMatchObject({ ...whole, outcome: expect.stringContaining(long("e")) });
  expect((await reader.jobs({ criteria: {}, limit: 1 })).rows).toMatchObject([
    { ...whole, id: retry, outcome: `"${long("i")}!"` },
  ]);

  await world.request("delete", { id });
  expect(await world.read((tx) => tx.payloads([id]))).toEqual([]);
});

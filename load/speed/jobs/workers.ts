// The jobs of the rows about workers.
import { defineJob, defineSetup } from "stepwell";
import { z } from "zod";

const input = z.object({ n: z.number() });

export const setup = defineSetup({ limits: { pool: { concurrency: 20 }, tenant: { concurrency: 2 } } });

export const remote = defineJob({
  name: "remote",
  input,
  *run({ n }, job) {
    return yield* job.invokeRemoteAndWait("work", n);
  },
});

export const limited = defineJob({
  name: "limited",
  input,
  *run({ n }, job) {
    return yield* job.invokeRemoteAndWait("work", n, { limits: ["pool", { name: "tenant", key: n % 20 }] });
  },
});

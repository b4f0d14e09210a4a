// A job whose steps share limits, and run in turn on a worker and in the service. Its output names the runs that were stored.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob, defineSetup, type Task } from "stepwell";
import { z } from "zod";
import {
  logRun,
  type Need,
  now,
  QUEUE,
  STEP_LIMITS,
  type TaskInput,
  WORKER_LEASE_MS,
} from "../shared-limits.js";

export const setup = defineSetup({ limits: STEP_LIMITS });

async function runHere(
  { busyMs, needs }: TaskInput,
  { job, name: step, attempt, key }: Task,
): Promise<string> {
  const mark = randomUUID();
  logRun({ kind: "began", mark, at: now(), job: job.id, step, attempt, key, needs });
  await sleep(busyMs);
  logRun({ kind: "ended", mark, at: now() });
  return mark;
}

export const shared = defineJob({
  name: "shared",
  input: z.object({ size: z.int(), busyMs: z.int() }),
  retry: { attempts: Infinity, delay: 0 },
  *run({ size, busyMs }, job) {
    const limits: Need[] = [
      { name: "pool", cost: 1 + (busyMs % 2) },
      { name: "tenant", key: job.id.slice(-1), cost: 1 },
    ];
    const remote = (name: string, needs: Need[]): Iterable<unknown, string> =>
      job.invokeRemoteAndWait(QUEUE, { busyMs, needs }, { name, limits: needs, lease: WORKER_LEASE_MS });
    const runs = [yield* remote("free", [])];
    if (size > 1) runs.push(yield* remote("limited", limits));
    if (size > 2)
      runs.push(
        yield* job.invokeTaskAndWait("local", (task) => runHere({ busyMs, needs: limits }, task), { limits }),
      );
    return { marks: {}, runs };
  },
});

// The jobs of the chaos suite. Every run of a task makes a random mark, appends it to the trace and returns it.
// A job's output is its marks, so it shows which run of each task the service stored.
import { randomUUID } from "node:crypto";
import { openSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob, type JobContext, type JobStep, type JobSteps } from "stepwell";
import { z } from "zod";

// Appends are atomic, so the file has the runs of all threads and processes in the order they began.
const trace = openSync(String(process.env.CHAOS_TRACE), "a");

function mark(job: JobContext, step: string, given: string, busyMs: number): JobStep<string> {
  const writes = job.type === "writer";
  return job.invokeTaskAndWait(step, async ({ attempt, key, stream }) => {
    const drawn = randomUUID().slice(0, 8);
    writeSync(trace, `${job.id} ${step} ${drawn} ${given} ${attempt} ${key} ${process.pid} ${Date.now()}\n`);
    if (writes) await stream.write(`${drawn} begins`);
    if (busyMs > 0) await sleep(busyMs);
    if (writes) await stream.write(`${drawn} ends`);
    return drawn;
  });
}

/** Each step is given the mark of the one before. */
function* chain(
  job: JobContext,
  name: string,
  length: number,
  busyMs: number,
): JobSteps<Record<string, string>> {
  const marks: Record<string, string> = {};
  for (let index = 0, last = "-"; index < length; index++) {
    last = yield* mark(job, `${name}${index}`, last, busyMs);
    marks[`${name}${index}`] = last;
  }
  return marks;
}

const input = z.object({ size: z.int(), busyMs: z.int() });

export const steps = defineJob({
  name: "steps",
  input,
  *run({ size, busyMs }, job) {
    return { marks: yield* chain(job, "step", size, busyMs) };
  },
});

export const branches = defineJob({
  name: "branches",
  input,
  *run({ size, busyMs }, job) {
    const [left, right] = yield* job.all([chain(job, "left", size, busyMs), chain(job, "right", size, 0)]);
    yield* job.sleep(10 * busyMs);
    yield* job.progress({ done: 1, total: 1 });
    return { marks: { ...left, ...right, ...(yield* chain(job, "last", 1, 0)) } };
  },
});

/** Each run of its tasks also writes its mark to the stream. */
export const writer = defineJob({ ...branches, name: "writer" });

export const parent = defineJob({
  name: "parent",
  input,
  *run({ size, busyMs }, job) {
    const children = yield* job.map(
      Array.from({ length: size }),
      () => job.invokeCoroutineAndWait(steps, { size: 1, busyMs }),
      { concurrency: 2 },
    );
    return { marks: yield* chain(job, "last", 1, 0), children };
  },
});

export const listener = defineJob({
  name: "listener",
  input,
  *run({ size, busyMs }, job) {
    const signals: unknown[] = [];
    while (signals.length < size) signals.push(yield* job.waitForSignal("count"));
    return { marks: yield* chain(job, "last", 1, busyMs), signals };
  },
});

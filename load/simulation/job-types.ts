// The job types of the simulation. Each runs the program in its input.
import type { JobContext } from "../../src/runner/definition.js";
import type { Limits, RunRecord } from "./history.js";
import type { Outside } from "./outside.js";
import { type JobInput, type Steps, TYPES } from "./program.js";
import { perform } from "./steps.js";

const CLEAN_UP = { kind: "task", size: 1, variant: 0, parts: [] };

/** Gives the definitions of one deploy. */
export function jobTypes(outside: Outside, limits: Limits): unknown[] {
  const { history } = outside;
  const runs = new WeakMap<JobContext, RunRecord>();

  function* run(input: JobInput, job: JobContext): Steps {
    const run: RunRecord = {
      job: job.id,
      tick: history.tick(),
      serial: input.serial,
      decisions: {},
      interruptions: new Map(),
      followsError: new Map(),
    };
    history.runs.push(run);
    runs.set(job, run);
    const branch = { hasSeenError: false };
    yield* perform(input.program, { job, input, outside, run, node: "n", branch });
    return input.origin?.node;
  }

  function* onError(_error: Error, input: JobInput, job: JobContext): Steps {
    const run = runs.get(job);
    const branch = { hasSeenError: true };
    return run && (yield* perform(CLEAN_UP, { job, input, outside, run, node: "onError", branch }));
  }

  return TYPES.map((name) => ({ name, ...limits, run, onError: name === "middle" ? onError : undefined }));
}

import { jobNotFound, StepwellError } from "../../model/errors.js";
import { isFinal } from "../../model/job.js";
import type { Commit } from "../commit.js";
import type { Job } from "../job.js";

/** Locks a job that has ended. `cure` finishes the refusal for one that has not. */
export async function reachFinished(commit: Commit, id: string, cure: string): Promise<Job> {
  await commit.flush();
  const [job] = await commit.reach([id]);
  const row = job?.row ?? (await commit.store.read([id]))[0];
  if (!row) throw jobNotFound(id);
  if (!isFinal(row.state))
    throw new StepwellError("job_not_ended", `The job is still ${row.state}; ${cure}.`);
  if (!job) throw new StepwellError("unavailable", "Another node is busy with this job; try again.");
  return job;
}

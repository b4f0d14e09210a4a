import { jobNotFound, StepwellError } from "../../model/errors.js";
import { isFinal } from "../../model/job.js";
import type { Commit } from "../commit.js";
import { JobBusy } from "../job-busy.js";
import type { TrackedJob } from "../tracked-job.js";

/** Locks a job that has ended, or throws. `advice` ends the error's message for a job that has not. */
export async function lockFinishedJob(commit: Commit, id: string, advice: string): Promise<TrackedJob> {
  const [job] = await commit.lockJobs([id]);
  const row = job?.row ?? (await commit.readJobs([id]))[0];
  if (!row) throw jobNotFound(id);
  if (!isFinal(row.state))
    throw new StepwellError("job_not_ended", `The job is still ${row.state}; ${advice}.`);
  if (!job) throw new JobBusy();
  return job;
}

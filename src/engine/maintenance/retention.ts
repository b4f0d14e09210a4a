import type { Commit } from "../commit.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import type { MaintenanceTask } from "./task.js";

/** Small enough not to hold up the submissions that share the commit. */
const BATCH = 250;

/** Removes jobs that finished longer ago than `--retain`. A parent has its children's results in its own events. */
export class Retention implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    // At least as many as this commit ends, or it would fall behind under load, when commits are few and large.
    const limit = BATCH + commit.moved.length;
    // Not from `now`, which a wait for a lock advances: a job that this commit has ended must reach its watchers.
    const ids = await commit.tx.findJobs(
      { finishedBefore: commit.beganAt - commit.deps.settings.retainMs },
      limit,
    );
    const { jobs, isTruncated } = await lockSomeJobs(commit, ids);
    for (const job of jobs) commit.remove(job);
    return isTruncated || jobs.length === limit ? 0 : Infinity;
  }
}

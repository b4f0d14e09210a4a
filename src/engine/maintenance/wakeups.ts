import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { deliverTo } from "../job-messages.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import { continueRetry } from "../retries/children.js";
import { copyAndEnqueue } from "../streams/copy.js";
import { enqueue } from "../transitions.js";
import { forgetEndedPredecessors } from "../unique/followers.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/** Queues scheduled and waiting jobs when they are due. However many there are, memory holds only the soonest time. */
export class Wakeups implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const ids = await commit.tx.findJobs({ dueBy: commit.now }, BATCH);
    const { jobs, isTruncated } = await lockSomeJobs(commit, ids);
    // A signal that another node has accepted in time must be there before its timeout.
    if (commit.tx.cluster && jobs.length > 0)
      await deliverTo(
        commit,
        jobs.map(({ row }) => row.id),
      );
    await forgetEndedPredecessors(commit, jobs);
    for (const job of jobs) {
      if (job.row.wakeAt === null || job.row.wakeAt > commit.now) continue;
      if (job.row.options?.awaitedJob) await continueRetry(commit, job);
      else if (job.row.options?.streamCopy) await copyAndEnqueue(commit, job);
      else enqueue(commit, job);
    }
    const dueAt = (await commit.tx.nextDue("jobs")) ?? Infinity;
    const areSomeBusy = !isTruncated && jobs.length < ids.length;
    return areSomeBusy ? Math.max(dueAt, commit.now + BUSY_PAUSE_MS) : dueAt;
  }
}

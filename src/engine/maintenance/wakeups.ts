import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import { enqueue } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/** Queues scheduled and waiting jobs when they are due. However many there are, memory holds only the soonest time. */
export class Wakeups implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const ids = await commit.tx.findJobs({ dueBy: commit.now }, BATCH);
    const { jobs, isTruncated } = await lockSomeJobs(commit, ids);
    for (const job of jobs) {
      if (job.row.wakeAt !== null && job.row.wakeAt <= commit.now) enqueue(commit, job);
    }
    const dueAt = (await commit.tx.nextDue("jobs")) ?? Infinity;
    const areSomeBusy = !isTruncated && jobs.length < ids.length;
    return areSomeBusy ? Math.max(dueAt, commit.now + BUSY_PAUSE_MS) : dueAt;
  }
}

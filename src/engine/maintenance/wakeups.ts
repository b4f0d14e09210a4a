import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import type { MaintenanceTask } from "../node-session.js";
import { enqueue } from "../transitions.js";

const BATCH = 1000;

/** Queues scheduled and waiting jobs when their time comes. However many they are, memory holds one number. */
export class Wakeups implements MaintenanceTask {
  dueAt = 0;

  expect(wakeAt: number): void {
    this.dueAt = Math.min(this.dueAt, wakeAt);
  }

  async run(commit: Commit): Promise<void> {
    await commit.flush();
    const ids = await commit.tx.findJobs({ dueBy: commit.now }, BATCH);
    const { jobs, isTruncated } = await lockSomeJobs(commit, ids);
    for (const job of jobs) {
      if (job.row.wakeAt !== null && job.row.wakeAt <= commit.now) enqueue(commit, job);
    }
    await commit.flush();
    this.dueAt = (await commit.tx.nextDue("jobs")) ?? Infinity;
    if (!isTruncated && jobs.length < ids.length)
      this.dueAt = Math.max(this.dueAt, commit.now + BUSY_PAUSE_MS);
  }
}

import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import type { Duty } from "../node.js";
import { reachSome } from "../reach-some.js";
import { enqueue } from "../transitions.js";

const BATCH = 1000;

/** Queues scheduled and waiting jobs when their time comes. However many they are, memory holds one number. */
export class Wakeups implements Duty {
  dueAt = 0;

  expect(wakeAt: number): void {
    this.dueAt = Math.min(this.dueAt, wakeAt);
  }

  async run(commit: Commit): Promise<void> {
    await commit.flush();
    const ids = await commit.store.find({ dueBy: commit.now }, BATCH);
    const { jobs, isCut } = await reachSome(commit, ids);
    for (const job of jobs) {
      if (job.row.wakeAt !== null && job.row.wakeAt <= commit.now) enqueue(commit, job);
    }
    await commit.flush();
    this.dueAt = (await commit.store.nextDue("jobs")) ?? Infinity;
    if (!isCut && jobs.length < ids.length) this.dueAt = Math.max(this.dueAt, commit.now + BUSY_PAUSE_MS);
  }
}

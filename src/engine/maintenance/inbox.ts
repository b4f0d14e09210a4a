import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { deliverTo } from "../job-messages.js";
import type { MaintenanceTask } from "../node-session.js";

const BATCH = 1000;

/** Delivers the letters that were stored because their sender could not reach the job. */
export class InboxDelivery implements MaintenanceTask {
  dueAt = 0;

  async run(commit: Commit): Promise<void> {
    const ids = await commit.tx.findJobs({ hasInbox: true }, BATCH);
    const locked = ids.length > 0 ? await deliverTo(commit, ids) : 0;
    if (locked < ids.length) this.dueAt = commit.now + BUSY_PAUSE_MS;
    else this.dueAt = ids.length === BATCH ? 0 : Infinity;
  }
}

import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { deliverTo } from "../job-messages.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/** Delivers the job messages that went to the stored inbox because their sender could not lock the job. */
export class InboxDelivery implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const ids = await commit.tx.findJobs({ hasInbox: true }, BATCH);
    const locked = ids.length > 0 ? await deliverTo(commit, ids) : 0;
    if (locked < ids.length) return commit.now + BUSY_PAUSE_MS;
    return ids.length === BATCH ? 0 : Infinity;
  }
}

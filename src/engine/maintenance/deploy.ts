import type { Commit } from "../commit.js";
import { enqueue } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/**
 * Joins the store, releases the jobs that limits held, and requeues those that were paused because their code had
 * changed. It runs when this node joins or another leaves, since either may change the cluster's code and limits.
 */
export class Deploy implements MaintenanceTask {
  /** Read once for each deploy: a job whose code still does not match is paused again, and would loop for ever. */
  #changed: string[] = [];
  #hasJoined = false;

  async run(commit: Commit): Promise<number> {
    const { node, tx } = commit;
    if (!this.#hasJoined) await tx.join(node.formerId);
    this.#hasJoined = true;
    if (node.hasDeployed) {
      node.hasDeployed = false;
      await commit.lockLimits();
      await tx.releaseJobs("all");
      node.wake("dispatcher");
      this.#changed = await tx.findJobs({ queue: "changed" }, Number.MAX_SAFE_INTEGER);
    }
    for (const job of await commit.lockJobs(this.#changed.splice(0, BATCH))) {
      if (job.row.queue === "changed") enqueue(commit, job);
    }
    return this.#changed.length === 0 ? Infinity : 0;
  }
}

import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";
import { enqueue } from "../transitions.js";

const BATCH = 1000;

/** A node's first act. It may bring other code or other limits, so what those held up is tried again. */
export class Deploy implements MaintenanceTask {
  dueAt = 0;
  readonly #formerNode: string | null;
  /** Taken once, because a job that still does not fit is paused again and must not come round for ever. */
  #changed: string[] | undefined;
  #hasJoined = false;

  constructor(formerNode: string | null) {
    this.#formerNode = formerNode;
  }

  /** A node's leaving changes the cluster's code and limits too. */
  repeat(): void {
    this.#changed = undefined;
    this.dueAt = 0;
  }

  async run(commit: Commit): Promise<void> {
    if (!this.#hasJoined) await commit.tx.join(this.#formerNode);
    this.#hasJoined = true;
    if (!this.#changed) {
      await commit.tx.lockLimits();
      await commit.tx.releaseJobs("all");
      commit.node.dispatcher.dueAt = 0;
      this.#changed = await commit.tx.findJobs({ queue: "changed" }, Number.MAX_SAFE_INTEGER);
    }
    for (const job of await commit.lockJobs(this.#changed.splice(0, BATCH))) {
      if (job.row.queue === "changed") enqueue(commit, job);
    }
    if (this.#changed.length === 0) this.dueAt = Infinity;
  }
}

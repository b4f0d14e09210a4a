import { afterProcessDeath } from "../blame.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";
import type { TrackedJob } from "../tracked-job.js";
import { interrupt } from "../transitions.js";

const BATCH = 1000;

/** Takes back the jobs of nodes that are gone. */
export class Recovery implements MaintenanceTask {
  dueAt = 0;
  #followsOutage: boolean;

  /** When the database comes back, every node's lease may have run out, and that is no job's fault. */
  constructor(followsOutage: boolean) {
    this.#followsOutage = followsOutage;
  }

  async run(commit: Commit): Promise<void> {
    const forgivesAll =
      commit.deps.settings.forgivesDeaths || (this.#followsOutage && commit.tx.cluster !== undefined);
    const rows = await commit.tx.lockOrphans(BATCH);
    this.dueAt = rows.length === BATCH ? 0 : Infinity;
    if (rows.length < BATCH) this.#followsOutage = false;
    if (rows.length === 0) return;

    const orphans: TrackedJob[] = [];
    for (const row of rows) {
      const job = commit.adopt(row);
      // Should the owner be only frozen, its next write to this job is refused.
      row.epoch++;
      if (forgivesAll || commit.node.descendsFrom(row.owner)) interrupt(commit, job);
      else orphans.push(job);
    }
    afterProcessDeath(commit, orphans);
    await commit.flush();
    // Letters, timers and places in line that were out of reach with these jobs are within it now.
    for (const task of [commit.node.inbox, commit.node.wakeups, commit.node.dispatcher]) task.dueAt = 0;
    commit.deps.log("info", "Recovered unfinished jobs", { jobs: rows.length });
  }
}

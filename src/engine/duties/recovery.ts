import { afterProcessDeath } from "../blame.js";
import type { Commit } from "../commit.js";
import type { Job } from "../job.js";
import type { Duty } from "../node.js";
import { interrupt } from "../transitions.js";

const BATCH = 1000;

/** Takes back the jobs of nodes that are gone. */
export class Recovery implements Duty {
  dueAt = 0;

  async run(commit: Commit): Promise<void> {
    const rows = await commit.store.lockOrphans(BATCH);
    this.dueAt = rows.length === BATCH ? 0 : Infinity;
    if (rows.length === 0) return;

    const bereft: Job[] = [];
    for (const row of rows) {
      const job = commit.adopt(row);
      // Should the owner be only frozen, its next write to this job is refused.
      row.epoch++;
      if (commit.node.descendsFrom(row.owner) || commit.engine.settings.forgivesDeaths)
        interrupt(commit, job);
      else bereft.push(job);
    }
    afterProcessDeath(commit, bereft);
    await commit.flush();
    // Letters, timers and places in line that were out of reach with these jobs are within it now.
    for (const duty of [commit.node.inbox, commit.node.wakeups, commit.node.dispatcher]) duty.dueAt = 0;
    commit.engine.log("info", "Recovered unfinished jobs", { jobs: rows.length });
  }
}

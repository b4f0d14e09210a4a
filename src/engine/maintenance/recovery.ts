import { afterProcessDeath } from "../blame.js";
import type { Commit } from "../commit.js";
import { deliverTo } from "../job-messages.js";
import type { TrackedJob } from "../tracked-job.js";
import { interrupt } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/** Takes back the jobs of nodes that are gone. */
export class Recovery implements MaintenanceTask {
  #hasCaughtUp = false;

  async run(commit: Commit): Promise<number> {
    const { node, deps, tx } = commit;
    // When the database comes back, every node's lease may have run out, and that is no job's fault.
    const followsOutage = node.followsFailure && !this.#hasCaughtUp && tx.cluster !== undefined;
    const forgivesAll = deps.settings.forgivesDeaths || followsOutage;
    const rows = await tx.lockOrphans(BATCH);
    if (rows.length < BATCH) this.#hasCaughtUp = true;
    if (rows.length === 0) return Infinity;

    const orphans: TrackedJob[] = [];
    for (const row of rows) {
      const job = commit.adopt(row);
      // Should the owner be only frozen, its next write to this job is refused.
      row.epoch++;
      if (forgivesAll || node.descendsFrom(row.owner)) interrupt(commit, job);
      else orphans.push(job);
    }
    afterProcessDeath(commit, orphans);
    // Before any of them is loaded, so that a signal which came in time is there before its timeout.
    await deliverTo(
      commit,
      rows.map(({ id }) => id),
    );
    // This node can now act on these jobs' timers and queue entries.
    for (const name of ["wakeups", "dispatcher"] as const) node.wake(name);
    deps.log("info", "Recovered unfinished jobs", { jobs: rows.length });
    return rows.length === BATCH ? 0 : Infinity;
  }
}

import type { Commit } from "../commit.js";
import { INDEFINITELY, KEEP_IDLE_MS, keepLongerOrUnload } from "../idle-runs.js";
import { interrupt } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

/** Takes jobs out of memory: those that have waited for a while, and at shutdown all of them. */
export class Eviction implements MaintenanceTask {
  run(commit: Commit): number {
    const { runs, drainBy } = commit.node;
    if (drainBy !== undefined) return this.#drain(commit, drainBy);
    for (const [run, since] of runs.idle) {
      if (since === INDEFINITELY) continue;
      if (since + KEEP_IDLE_MS > commit.now) return since + KEEP_IDLE_MS;
      keepLongerOrUnload(commit, run);
    }
    return Infinity;
  }

  #drain(commit: Commit, drainBy: number): number {
    const { runs } = commit.node;
    for (const run of runs.all()) {
      if (runs.idle.has(run) || commit.now >= drainBy) interrupt(commit, run.job);
      else commit.halt(run);
    }
    return runs.count > 0 ? drainBy : Infinity;
  }
}

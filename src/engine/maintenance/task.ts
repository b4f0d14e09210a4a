import type { Commit } from "../commit.js";

/**
 * Work that the engine does by itself, inside the commit loop. Only that loop knows the tasks: a rule that makes
 * work for one calls `commit.node.wake(name)`.
 */
export interface MaintenanceTask {
  /** Does one commit's worth of work, and gives when it is next due: 0 for at once, `Infinity` for when woken. */
  run(commit: Commit): Promise<number> | number;
}

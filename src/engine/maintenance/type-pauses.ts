import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";

/** Reads which types are paused. */
export class TypePauses implements MaintenanceTask {
  dueAt = 0;

  async run({ tx, deps, node }: Commit): Promise<void> {
    const paused = new Set((await tx.records("pausedType")).map(({ name }) => name));
    for (const type of deps.types.allKnown()) deps.types.setPaused(type, paused.has(type.name));
    this.dueAt = Infinity;
    node.dispatcher.dueAt = 0;
  }
}

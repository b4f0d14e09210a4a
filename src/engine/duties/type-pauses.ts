import type { Commit } from "../commit.js";
import type { Duty } from "../node.js";

/** Reads which types are paused. */
export class TypePauses implements Duty {
  dueAt = 0;

  async run({ store, engine, node }: Commit): Promise<void> {
    const paused = new Set((await store.records("pausedType")).map(({ name }) => name));
    for (const type of engine.types.allKnown()) engine.types.setPaused(type, paused.has(type.name));
    this.dueAt = Infinity;
    node.dispatcher.dueAt = 0;
  }
}

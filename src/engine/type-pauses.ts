import type { Commit } from "./commit.js";

/** Reads from the store which job types are paused. */
export async function syncTypePauses({ tx, deps, node }: Commit): Promise<void> {
  const paused = new Set((await tx.records("pausedType")).map(({ name }) => name));
  for (const type of deps.types.allKnown()) deps.types.setPaused(type, paused.has(type.name));
  node.wake("dispatcher");
}

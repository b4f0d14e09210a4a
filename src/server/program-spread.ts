import { setTimeout as sleep } from "node:timers/promises";
import type { Core } from "./routing.js";

/** A node that is dead or frozen stays listed until its lease ends. It catches up at its next poll, if it has one. */
const MAX_WAIT_MS = 2000;
const POLL_MS = 10;

/** Waits, up to a limit, until every node has this revision of the programs, so the next request may go to any. */
export async function untilAllNodesHave({ reader }: Core, revision: number): Promise<void> {
  for (const end = performance.now() + MAX_WAIT_MS; performance.now() < end; await sleep(POLL_MS)) {
    // The change is stored, so a read that fails must not make it look refused.
    const nodes = await reader.nodes().catch(() => []);
    if (nodes.every(({ programRevision }) => programRevision >= revision)) return;
  }
}

// Nodes find each other's changes by polling. Hints only make that happen sooner.
import type { Hint } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import type { NodeSession } from "../node-session.js";
import type { Watches } from "../watches.js";

/** How long to leave alone a job that another node's transaction has locked. Most last a few milliseconds. */
export const BUSY_PAUSE_MS = 25;

/** What the other nodes should hear of a commit that is on disk. */
export function hintOf({ node, hints, jobs, hasWritten }: Commit): Hint | undefined {
  if (node.peers.length === 0 || (!hasWritten && hints.size === 0)) return undefined;
  const ids: string[] = [];
  for (const { row } of jobs.values()) {
    ids.push(row.id);
    if (row.queue === "start" || row.queue === "resume") hints.add("queues");
  }
  return { about: [...hints], jobs: ids };
}

/** Keeps the hints of other nodes until the next commit begins, so that none changes the session in mid-commit. */
export class ReceivedHints {
  readonly #about = new Set<Hint["about"][number]>();
  readonly #jobs = new Set<string>();

  get isEmpty(): boolean {
    return this.#about.size + this.#jobs.size === 0;
  }

  /** Keeps only what is worth a transaction to this node. */
  add({ about, jobs }: Hint, node: NodeSession, watches: Watches): void {
    for (const subject of about) {
      if (subject === "queues" && node.runs.freeSlots <= 0) continue;
      if (subject === "states" && !watches.wantsStates) continue;
      this.#about.add(subject);
    }
    for (const id of jobs) if (watches.has(id)) this.#jobs.add(id);
  }

  applyTo(node: NodeSession, watches: Watches): void {
    if (this.isEmpty) return;
    for (const subject of this.#about) {
      switch (subject) {
        case "all":
          node.recheckStore();
          watches.recheckAll();
          break;
        case "queues":
          node.wake("dispatcher");
          break;
        case "letters":
          node.wake("inbox");
          break;
        case "states":
          // Every commit takes the changes that were announced, so it is enough that there is one.
          break;
        default:
          subject satisfies never;
      }
    }
    for (const id of this.#jobs) watches.recheck(id);
    this.#about.clear();
    this.#jobs.clear();
  }
}

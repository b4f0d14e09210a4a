// Makes and receives hints, which ask other nodes to check the store now. Nodes find each other's changes by polling,
// so hints only make that happen sooner.
import type { Hint } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import type { NodeSession } from "../node-session.js";
import type { Watches } from "../watches.js";

/** How long to wait before trying again for a job that another transaction has locked. Most take a few milliseconds. */
export const BUSY_PAUSE_MS = 25;

/** Gives the hint to send to the other nodes after a commit, if any. */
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

  /** Whether no hint is waiting to be applied. */
  get isEmpty(): boolean {
    return this.#about.size + this.#jobs.size === 0;
  }

  /** Keeps the parts of a hint that concern this node, since each costs it a transaction. */
  add({ about, jobs }: Hint, node: NodeSession, watches: Watches): void {
    for (const subject of about) {
      if (subject === "queues" && node.runs.freeSlots <= 0) continue;
      if (subject === "states" && !watches.wantsStates) continue;
      this.#about.add(subject);
    }
    for (const id of jobs) if (watches.has(id)) this.#jobs.add(id);
  }

  /** Wakes the tasks and rechecks the watched jobs that the hints name, and forgets the hints. */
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
        case "tickets":
          node.wake("tickets");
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

// Spreads work over the nodes. Without it, the node that is sent a batch would start all of it while the others idle.
// So a node starts at once only its share of the cluster's running and queued jobs, in proportion to `--concurrency`.
// It leaves the rest in the queue for a moment, and then starts whatever nobody else has taken: a peer that is dead,
// frozen or without the code can delay a job, but never keep it from running.
import { canRun } from "../../model/job-type.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";

/** How long jobs are left to peers. Longer than a poll, which is how they find the jobs when hints are lost. */
const LEAVE_FOR_MS = 300;
/** A job is cheapest where it arrives, so a share is generous: nodes under even load should rarely meet it. */
const LEEWAY = 1.25;
const ALWAYS_ALLOWED = 4;

interface TypeVersion {
  type: string;
  version: number;
}

function runningHere({ node: { runs } }: Commit): number {
  return runs.count - runs.idle.size;
}

/** Gives how many more jobs this node may start, if the cluster has `total` and the queued ones need this `code`. */
function room(commit: Commit, total: number, code: TypeVersion[]): number {
  let othersSlots = 0;
  for (const { isDraining, types, concurrency } of commit.node.peers) {
    const canHelp = code.some(({ type, version }) =>
      canRun(
        types.find(({ name }) => name === type),
        version,
      ),
    );
    if (canHelp && !isDraining) othersSlots += concurrency;
  }
  if (othersSlots === 0) return Infinity;
  const { concurrency } = commit.deps.settings;
  const share = (total * concurrency) / (concurrency + othersSlots);
  // Jobs that wake in this node's memory are no other node's to take.
  let woken = 0;
  for (const job of commit.ready) if (job.run && job.row.state === "queued") woken++;
  return Math.max(Math.ceil(share * LEEWAY) + ALWAYS_ALLOWED - runningHere(commit), 0) + woken;
}

export class ClusterBalancer {
  /** As of the last claim. There is a claim at every poll. */
  #runningElsewhere = 0;
  #takeAllAt = Infinity;

  /** Whether these jobs are within this node's share, so that all may start without a query. */
  allows(commit: Commit, jobs: TrackedJob[]): boolean {
    if (commit.node.peers.length === 0) return true;
    const total = this.#runningElsewhere + runningHere(commit) + jobs.length;
    const code = jobs.map(({ row }) => row);
    return jobs.length <= room(commit, total, code);
  }

  /** Gives how many of its free slots the node may fill now. If it holds some back, it wakes the dispatcher later. */
  async limit(commit: Commit, freeSlots: number): Promise<number> {
    const { node, now, tx } = commit;
    if (node.peers.length === 0 || freeSlots <= 0) return freeSlots;
    const counts = await tx.counts();
    const queuedCounts = counts.filter(({ state }) => state === "queued");
    const queued = queuedCounts.reduce((sum, { count }) => sum + count, 0);
    const running = counts.reduce((sum, { state, count }) => sum + (state === "running" ? count : 0), 0);
    this.#runningElsewhere = running - runningHere(commit);

    const allowed = room(commit, running + queued, queuedCounts);
    if (allowed >= Math.min(freeSlots, queued) || this.#takeAllAt <= now) {
      this.#takeAllAt = Infinity;
      return freeSlots;
    }
    // A peer may have found nothing while this node had the head of the queue locked.
    if (allowed > 0) commit.hints.add("queues");
    this.#takeAllAt = Math.min(this.#takeAllAt, now + LEAVE_FOR_MS);
    node.wake("dispatcher", this.#takeAllAt);
    return allowed;
  }
}

import { isFinal, type Lane } from "../../model/job.js";
import { canRun } from "../../model/job-type.js";
import { ClusterBalancer } from "../cluster/balancer.js";
import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";
import { hasLimits } from "../type-registry.js";
import { Claimer } from "./claim.js";
import { FairQueue } from "./fair-queue.js";
import { LockedLanes, laneOf } from "./lanes.js";
import { start } from "./start.js";
import { limitedQueuedTypes } from "./type-queues.js";

const MAX_LANES_CHECKED = 500;

/**
 * Ends every commit by starting the jobs that may start. While the node has room and the stored queues are empty, a job
 * whose type has no limits takes the fast path: it starts in the commit that queued it, and no query is made. Every
 * other job is put in a stored queue and claimed from there, in that same commit if it can be.
 */
export class Dispatcher {
  /** Whether jobs may be in the stored queues only because this node was full. */
  #hasBacklog = true;
  readonly #balancer = new ClusterBalancer();
  readonly #fairQueue = new FairQueue();
  readonly #claimer = new Claimer(this.#fairQueue);

  /** Starts or queues the commit's ready jobs, and claims stored ones if any may have become able to start. */
  async run(commit: Commit): Promise<void> {
    const isDue = commit.node.takeDue("dispatcher", commit.now);
    const ready = [...commit.ready].filter(({ row }) => row.state === "queued");
    const fast = isDue || this.#hasBacklog ? [] : this.#fastPathJobs(commit, ready);
    if (fast.length > 0) await start(commit, fast);
    const rest = fast.length === ready.length ? [] : ready.filter(({ row }) => row.state === "queued");
    if (rest.length > 0) await this.#fairQueue.assign(commit, rest, this.#hasBacklog);

    const changed = this.#changedLanes(commit);
    if (!(isDue || this.#hasBacklog || rest.length > 0 || changed)) return;
    const due = isDue ? await this.#dueLanes(commit) : [];
    const freeSlots = await this.#balancer.limit(commit, this.#freeSlots(commit));
    const types = freeSlots > 0 ? await limitedQueuedTypes(commit) : [];
    const lanes = await LockedLanes.lock(commit, [...(changed ?? []), ...due, ...types]);

    const end = freeSlots > 0 ? await this.#claimer.claim(commit, lanes, freeSlots) : "full";
    await lanes.save();
    this.#hasBacklog = end !== "empty";
    if (end === "more") commit.node.wake("dispatcher");
  }

  #freeSlots({ node }: Commit): number {
    return node.drainBy === undefined ? node.runs.freeSlots : 0;
  }

  /** Gives the jobs that take the fast path. If not all would fit, none does: the queue then decides their order. */
  #fastPathJobs(commit: Commit, ready: TrackedJob[]): TrackedJob[] {
    if (ready.length > this.#freeSlots(commit) || !this.#balancer.allows(commit, ready)) return [];
    if (ready.reduce((size, { row }) => size + row.size, 0) > commit.node.runs.freeSize) return [];
    return ready
      .filter(({ row }) => {
        const type = commit.deps.types.get(row.type);
        return type && canRun(type, row.version) && !type.paused && !hasLimits(type);
      })
      .sort((a, b) => b.row.priority - a.row.priority);
  }

  /** Gives the lanes that a job has joined or left, or undefined if no job of a type with limits has changed state. */
  #changedLanes({ moved, vacatedLanes, deps, tx }: Commit): Lane[] | undefined {
    let lanes = vacatedLanes.length > 0 ? [...vacatedLanes] : undefined;
    for (const { row } of moved) {
      const type = deps.types.get(row.type);
      const isKeyLimited = row.key !== null && deps.types.keyLimitsAnywhere(row.type) !== undefined;
      if (!isKeyLimited && !(type && hasLimits(type))) continue;
      lanes ??= [];
      // A job that is paused before its start may have been released from `held`, so another must take its place.
      const hasLeft = isFinal(row.state) || (row.state === "paused" && row.startedAt === null);
      // A claim checks a job in `start`. In a cluster it can do so only once the lane has a row to lock.
      const hasJoined = row.queue === "held" || (row.queue === "start" && tx.cluster !== undefined);
      if (isKeyLimited && (hasLeft || hasJoined)) lanes.push(laneOf(row));
    }
    return lanes;
  }

  /** Gives the lanes that are waiting to be checked, and those with a start that has left its rate limit's window. */
  async #dueLanes({ tx, node, now }: Commit): Promise<Lane[]> {
    let expired: Lane[] = [];
    let nextExpiry = (await tx.nextDue("starts")) ?? Infinity;
    if (nextExpiry <= now) {
      expired = await tx.expireStarts(now);
      nextExpiry = (await tx.nextDue("starts")) ?? Infinity;
    }
    // A start that is still due is another node's to expire.
    node.wake("dispatcher", nextExpiry <= now ? now + BUSY_PAUSE_MS : nextExpiry);
    const unchecked = node.uncheckedLanes.splice(0, MAX_LANES_CHECKED);
    if (node.uncheckedLanes.length > 0) node.wake("dispatcher");
    return [...expired.filter(({ key }) => key !== ""), ...unchecked];
  }
}

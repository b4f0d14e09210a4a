import { isFinal, type Lane } from "../../model/job.js";
import { canRun } from "../../model/job-type.js";
import { ClusterBalancer } from "../cluster/balancer.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";
import { hasLimits } from "../type-registry.js";
import { Claimer } from "./claim.js";
import { FairQueue } from "./fair-queue.js";
import { KeyGates } from "./key-limits.js";
import { start } from "./start.js";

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
    if (rest.length > 0) await this.#fairQueue.assign(commit, rest);

    const freed = this.#freedLanes(commit);
    if (!(isDue || this.#hasBacklog || rest.length > 0 || freed)) return;
    const expired = isDue ? await this.#expireStarts(commit) : [];
    const lanes = [...(freed ?? []), ...expired];
    const gates = await KeyGates.read(commit, lanes, (type) => commit.deps.types.keyLimitsAnywhere(type));
    await gates.releaseWhatFits(commit);

    const freeSlots = await this.#balancer.limit(commit, this.#freeSlots(commit));
    const end = freeSlots > 0 ? await this.#claimer.claim(commit, freeSlots) : "full";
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

  /** Gives the lanes that may have room again, or undefined if no job of a type with limits has changed state. */
  #freedLanes({ moved, deps }: Commit): Lane[] | undefined {
    let lanes: Lane[] | undefined;
    for (const { row } of moved) {
      const type = deps.types.get(row.type);
      const isKeyLimited = row.key !== null && deps.types.keyLimitsAnywhere(row.type) !== undefined;
      if (!isKeyLimited && !(type && hasLimits(type))) continue;
      lanes ??= [];
      // A job that is paused before its start may have been released from `held`, so another must take its place.
      const hasLeft = isFinal(row.state) || row.state === "paused";
      if (hasLeft && isKeyLimited) lanes.push({ type: row.type, key: row.key ?? "" });
    }
    return lanes;
  }

  /** Deletes the starts that have left their rate limit's window, and gives their lanes. */
  async #expireStarts(commit: Commit): Promise<Lane[]> {
    const { tx, now } = commit;
    let lanes: Lane[] = [];
    let nextExpiry = (await tx.nextDue("starts")) ?? Infinity;
    if (nextExpiry <= now) {
      await commit.lockLimits();
      lanes = await tx.expireStarts(now);
      nextExpiry = (await tx.nextDue("starts")) ?? Infinity;
    }
    commit.node.wake("dispatcher", nextExpiry);
    return lanes;
  }
}

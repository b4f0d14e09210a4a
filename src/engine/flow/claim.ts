// Chooses which of the stored queued jobs start next, and starts them.
import type { Lane } from "../../model/job.js";
import type { Rate } from "../../model/job-type.js";
import type { Candidate, Starts } from "../../store/store.js";
import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { makeRoom } from "../idle-runs.js";
import type { TrackedJob } from "../tracked-job.js";
import { hasKeyLimits } from "../type-registry.js";
import type { FairQueue } from "./fair-queue.js";
import { type LockedLanes, laneName, laneOf } from "./lanes.js";
import { start } from "./start.js";
import { readTypeQueues, type TypeQueue } from "./type-queues.js";

/** Why a claim stopped: nothing else may start, the node is full, or the queues have more than it read. */
export type ClaimEnd = "empty" | "full" | "more";

/** Keeps a commit short while a backlog is worked off. */
const BATCH = 1000;

function head(queue: TypeQueue): Candidate | undefined {
  if (queue.freeSlots <= 0) return undefined;
  return queue.resuming.at(-1) ?? (queue.freeStarts > 0 ? queue.starting.at(-1) : undefined);
}

export class Claimer {
  readonly #fairQueue: FairQueue;
  /** For each type, when it was last served, as a count of the jobs claimed. */
  readonly #servedAt = new Map<string, number>();
  #claimed = 0;

  constructor(fairQueue: FairQueue) {
    this.#fairQueue = fairQueue;
  }

  /** Starts up to `freeSlots` jobs, within the limits of their types and keys, and says why it stopped. */
  async claim(commit: Commit, lanes: LockedLanes, freeSlots: number): Promise<ClaimEnd> {
    const wanted = Math.min(freeSlots, BATCH);
    const queues = await readTypeQueues(commit, lanes, wanted);
    await lanes.tryLock(
      queues.flatMap(({ type, starting }) =>
        hasKeyLimits(type)
          ? starting.flatMap(({ key }) => (key === null ? [] : { type: type.name, key }))
          : [],
      ),
    );

    const { ids, end } = this.#choose(commit, queues, lanes, wanted);
    const jobs = await lockInOrder(commit, ids);
    countStarts(
      commit,
      jobs.flatMap(({ row }) => (row.startedAt === null ? laneOf(row) : [])),
    );
    await start(commit, jobs);
    if (jobs.length < ids.length) {
      // The gates and the queues have counted jobs that did not start, so the next claim must read them again.
      commit.node.wake("dispatcher", commit.now + BUSY_PAUSE_MS);
      return "full";
    }
    await lanes.holdTurnedAway();
    publishReachedLimits(commit, queues);
    // Looking again at once would only meet the same lanes.
    if (lanes.hasMetBusyLane && ids.length === 0) return "full";
    return end === "full" && ids.length === BATCH ? "more" : end;
  }

  #choose(
    commit: Commit,
    queues: TypeQueue[],
    lanes: LockedLanes,
    wanted: number,
  ): { ids: string[]; end: ClaimEnd } {
    const ids: string[] = [];
    let freeSize = commit.node.runs.freeSize;
    while (ids.length < wanted) {
      const queue = this.#nextQueue(queues);
      const candidate = queue && head(queue);
      if (!queue || !candidate) return { ids, end: "empty" };
      const isLoaded = commit.node.runs.job(candidate.id) !== undefined;
      if (!isLoaded && candidate.size > freeSize) freeSize += makeRoom(commit, candidate.size - freeSize);
      if (!isLoaded && candidate.size > freeSize && commit.node.runs.count + ids.length > 0) break;

      if (this.#take(queue, candidate, lanes)) {
        ids.push(candidate.id);
        if (!isLoaded) freeSize -= candidate.size;
      }
      // This queue's next job was not read, and may be due before that of any other queue.
      const isUnread =
        queue.isTruncated && queue.starting.length === 0 && queue.freeSlots > 0 && queue.freeStarts > 0;
      if (isUnread && ids.length < wanted) return { ids, end: "more" };
    }
    return { ids, end: "full" };
  }

  /** Takes the candidate off its queue, and says whether it may start. */
  #take(queue: TypeQueue, candidate: Candidate, lanes: LockedLanes): boolean {
    const { name } = queue.type;
    if (!queue.resuming.pop()) {
      queue.starting.pop();
      const { key } = candidate;
      if (key !== null && hasKeyLimits(queue.type) && !lanes.admit({ type: name, key })) return false;
      queue.freeStarts--;
      this.#fairQueue.markServed(name, candidate.turn);
    }
    queue.freeSlots--;
    this.#servedAt.set(name, ++this.#claimed);
    return true;
  }

  /** Jobs that resume go first, then the higher priority, then the type that has waited longest. */
  #nextQueue(queues: TypeQueue[]): TypeQueue | undefined {
    let best: TypeQueue | undefined;
    for (const queue of queues) if (head(queue) && (!best || this.#precedence(queue, best) > 0)) best = queue;
    return best;
  }

  #precedence(a: TypeQueue, b: TypeQueue): number {
    return (
      Math.sign(a.resuming.length) - Math.sign(b.resuming.length) ||
      (head(a)?.priority ?? 0) - (head(b)?.priority ?? 0) ||
      (this.#servedAt.get(b.type.name) ?? 0) - (this.#servedAt.get(a.type.name) ?? 0)
    );
  }
}

/** Locks the chosen jobs. Leaves out those that another node has locked or changed, and the rest of their lanes. */
async function lockInOrder(commit: Commit, ids: string[]): Promise<TrackedJob[]> {
  const jobs = (await commit.lockJobs(ids)).filter(({ row }) => row.state === "queued");
  if (jobs.length === ids.length) return jobs;
  const locked = new Set(jobs.map(({ row }) => row.id));
  const missed = await commit.readJobs(ids.filter((id) => !locked.has(id)));
  const blocked = new Set(missed.map((row) => laneName(laneOf(row))));
  return jobs.filter(({ row }) => !blocked.has(laneName(laneOf(row))));
}

function countStarts(commit: Commit, started: Lane[]): void {
  const starts = new Map<string, Starts>();
  const add = (lane: Lane, { perMs }: Rate): void => {
    // One millisecond more, so that even a window that includes both its ends keeps to the limit.
    const sum = starts.get(laneName(lane)) ?? { ...lane, expiresAt: commit.now + perMs + 1, count: 0 };
    sum.count++;
    starts.set(laneName(lane), sum);
  };
  for (const { type, key } of started) {
    const { rateLimit, rateLimitPerKey } = commit.deps.types.get(type) ?? {};
    if (rateLimit) add({ type, key: "" }, rateLimit);
    if (rateLimitPerKey && key !== "") add({ type, key }, rateLimitPerKey);
  }
  for (const sum of starts.values()) {
    commit.changes.starts.push(sum);
    commit.node.wake("dispatcher", sum.expiresAt);
  }
}

function publishReachedLimits({ deps }: Commit, queues: TypeQueue[]): void {
  for (const type of deps.types.all()) {
    const { freeSlots = 1, freeStarts = 1 } = queues.find((queue) => queue.type === type) ?? {};
    const reached: typeof type.reached = [];
    if (freeSlots <= 0) reached.push("concurrency");
    if (freeStarts <= 0) reached.push("rateLimit");
    deps.types.setReached(type, reached);
  }
}

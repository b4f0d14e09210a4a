// Reads, for each type with queued jobs, the ones that could start and how many its limits let through.
import type { Lane } from "../../model/job.js";
import { canRun, type TypeStatus } from "../../model/job-type.js";
import type { Candidate, JobCount, QueueHead } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { hasKeyLimits, hasTypeLimits } from "../type-registry.js";
import type { LockedLanes } from "./lanes.js";

/** With limits per key, some of the jobs at the head will be held, so a claim reads at least this many. */
const MIN_KEYED_LOOKAHEAD = 25;

export interface TypeQueue {
  readonly type: TypeStatus;
  /** What `concurrency` and `rateLimit` still allow. */
  freeSlots: number;
  freeStarts: number;
  /** Jobs that have run before, and jobs that have not; the next one is last. */
  resuming: Candidate[];
  starting: Candidate[];
  /** Whether the store may have more than `starting` shows. */
  isTruncated: boolean;
}

function sum(counts: JobCount[], type: string, state: string): number {
  return counts.reduce(
    (total, each) => total + (each.type === type && each.state === state ? each.count : 0),
    0,
  );
}

function queuedTypes({ deps }: Commit, counts: JobCount[]): TypeStatus[] {
  const types = new Map<string, TypeStatus>();
  for (const { type: name, version, state, count } of counts) {
    if (state !== "queued" || count <= 0) continue;
    const type = deps.types.get(name);
    if (type) types.set(name, type);
    // Neither a built-in type nor a retired program is in the registry, and their jobs still run.
    else if (canRun(undefined, version)) types.set(name, { name, versions: [], paused: false, reached: [] });
  }
  return [...types.values()];
}

/** Gives the lanes of the types that have queued jobs, and limits on the whole type. A claim needs them locked. */
export async function limitedQueuedTypes(commit: Commit): Promise<Lane[]> {
  if (!commit.deps.types.all().some(hasTypeLimits)) return [];
  const types = queuedTypes(commit, await commit.tx.counts());
  return types.filter(hasTypeLimits).map(({ name }) => ({ type: name, key: "" }));
}

async function readRoom(
  commit: Commit,
  lanes: LockedLanes,
): Promise<{ queues: TypeQueue[]; counts: JobCount[] }> {
  const { tx } = commit;
  const counts = await tx.counts();
  const queued = queuedTypes(commit, counts);
  const types = queued.filter((type) => !hasTypeLimits(type) || lanes.hasType(type.name));
  // Another node has queued such a job since the lanes were locked.
  if (types.length < queued.length) commit.node.wake("dispatcher");
  const rated = types.filter(({ rateLimit }) => rateLimit);
  const usage =
    rated.length > 0 ? await tx.laneUsage(rated.map(({ name }) => ({ type: name, key: "" }))) : [];
  const queues = types.map((type) => ({
    type,
    freeSlots: (type.concurrency ?? Infinity) - sum(counts, type.name, "running"),
    freeStarts: (type.rateLimit?.limit ?? Infinity) - (usage[rated.indexOf(type)]?.starts ?? 0),
    resuming: [],
    starting: [],
    isTruncated: false,
  }));
  return { queues, counts };
}

function lastFirst(a: Candidate, b: Candidate): number {
  return a.priority - b.priority || b.turn - a.turn || (a.id < b.id ? 1 : -1);
}

/** Gives each type's queue, read far enough to start `wanted` jobs. If any type has limits, it takes their lock. */
export async function readTypeQueues(
  commit: Commit,
  lanes: LockedLanes,
  wanted: number,
): Promise<TypeQueue[]> {
  const { queues, counts } = await readRoom(commit, lanes);
  const heads: (QueueHead & { typeQueue: TypeQueue })[] = [];
  for (const typeQueue of queues) {
    const { type } = typeQueue;
    const resumes = Math.min(wanted, typeQueue.freeSlots);
    let starts = type.paused ? 0 : Math.min(resumes, typeQueue.freeStarts);
    if (starts > 0 && hasKeyLimits(type)) starts = Math.max(starts, MIN_KEYED_LOOKAHEAD);
    for (const count of counts) {
      if (count.type !== type.name || count.state !== "queued" || !canRun(type, count.version)) continue;
      const head = { typeQueue, type: type.name, version: count.version };
      if (resumes > 0) heads.push({ ...head, queue: "resume", limit: resumes });
      if (starts > 0) heads.push({ ...head, queue: "start", limit: starts, isStrict: hasKeyLimits(type) });
    }
  }

  const candidates = heads.length > 0 ? await commit.tx.queueHeads(heads) : [];
  for (const [index, { typeQueue, queue, limit }] of heads.entries()) {
    // A type's versions share one queue. Beyond `limit`, one of them may have a job that was not read.
    const side = queue === "resume" ? "resuming" : "starting";
    typeQueue[side] = [...typeQueue[side], ...(candidates[index] ?? [])].sort(lastFirst).slice(-limit);
    if (queue === "start") typeQueue.isTruncated = typeQueue.starting.length === limit;
  }
  return queues;
}

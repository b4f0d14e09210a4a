// Reads, for each type with queued jobs, the ones that could start and how many its limits let through.
import { canRun, type TypeStatus } from "../../model/job-type.js";
import { isProgramVersion } from "../../model/program.js";
import type { Candidate, JobCount, QueueHead } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { hasKeyLimits, hasLimits } from "../type-board.js";

/** With limits per key, some of the jobs at the head will be turned away, so a claim looks further. */
const LEAST_KEYED_LOOK = 100;

export interface Line {
  readonly type: TypeStatus;
  /** What `concurrency` and `rateLimit` still allow. */
  freeSlots: number;
  freeStarts: number;
  /** Jobs that have run before, and jobs that have not; the next one is last. */
  resuming: Candidate[];
  starting: Candidate[];
  /** Whether the store may have more than `starting` shows. */
  isCut: boolean;
}

function sum(counts: JobCount[], type: string, state: string): number {
  return counts.reduce(
    (total, each) => total + (each.type === type && each.state === state ? each.count : 0),
    0,
  );
}

function queuedTypes({ engine }: Commit, counts: JobCount[]): TypeStatus[] {
  const types = new Map<string, TypeStatus>();
  for (const { type: name, version, state, count } of counts) {
    if (state !== "queued" || count <= 0) continue;
    const type = engine.types.get(name);
    if (type) types.set(name, type);
    // A retired program is off the board, and its jobs still finish.
    else if (isProgramVersion(version)) types.set(name, { name, versions: [], paused: false, reached: [] });
  }
  return [...types.values()];
}

async function readRoom(commit: Commit): Promise<{ lines: Line[]; counts: JobCount[] }> {
  const { store } = commit;
  let counts = await store.counts();
  const types = queuedTypes(commit, counts);
  if (types.some(hasLimits)) {
    await commit.lockLimits();
    counts = await store.counts();
  }
  const rated = types.filter(({ rateLimit }) => rateLimit);
  const usage = rated.length > 0 ? await store.usage(rated.map(({ name }) => ({ type: name, key: "" }))) : [];
  const lines = types.map((type) => ({
    type,
    freeSlots: (type.concurrency ?? Infinity) - sum(counts, type.name, "running"),
    freeStarts: (type.rateLimit?.limit ?? Infinity) - (usage[rated.indexOf(type)]?.starts ?? 0),
    resuming: [],
    starting: [],
    isCut: false,
  }));
  return { lines, counts };
}

function lastFirst(a: Candidate, b: Candidate): number {
  return a.priority - b.priority || b.turn - a.turn || (a.id < b.id ? 1 : -1);
}

export async function readLines(commit: Commit, wanted: number): Promise<Line[]> {
  const { lines, counts } = await readRoom(commit);
  const heads: (QueueHead & { line: Line })[] = [];
  for (const line of lines) {
    const { type } = line;
    const resumes = Math.min(wanted, line.freeSlots);
    let starts = type.paused ? 0 : Math.min(resumes, line.freeStarts);
    if (starts > 0 && hasKeyLimits(type)) starts = Math.max(starts, LEAST_KEYED_LOOK);
    for (const count of counts) {
      if (count.type !== type.name || count.state !== "queued" || !canRun(type, count.version)) continue;
      const head = { line, type: type.name, version: count.version };
      if (resumes > 0) heads.push({ ...head, queue: "resume", limit: resumes });
      if (starts > 0) heads.push({ ...head, queue: "start", limit: starts, isStrict: hasKeyLimits(type) });
    }
  }

  const peeked = heads.length > 0 ? await commit.store.peek(heads) : [];
  for (const [index, { line, queue, limit }] of heads.entries()) {
    // A type's versions share one line. Beyond `limit`, one of them may have a job that was not read.
    const side = queue === "resume" ? "resuming" : "starting";
    line[side] = [...line[side], ...(peeked[index] ?? [])].sort(lastFirst).slice(-limit);
    if (queue === "start") line.isCut = line.starting.length === limit;
  }
  return lines;
}

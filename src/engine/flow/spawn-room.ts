import { backlogOf, countBacklog } from "../admission.js";
import type { Commit } from "../commit.js";
import type { RunnerThread } from "../runs.js";

const SPAWNS_SHARE = 3 / 4;
/** A type with less of the queue than this is not what fills it, so jobs that start it do not wait for the others. */
const SMALL_SHARE = 1 / 16;
const MAX_ALLOWANCE = 1000;

/** Gives how many more jobs of a type may be started by other jobs. It counts no further than it needs for `wanted`. */
export async function spawnRoom(commit: Commit, type: string, wanted: number): Promise<number> {
  const { maxQueued } = commit.deps.settings;
  const limit = Math.ceil(maxQueued * SPAWNS_SHARE);
  if (limit - commit.node.backlog >= wanted) return wanted;
  const counts = await commit.tx.counts();
  commit.node.backlog = backlogOf(counts);
  const ofType = backlogOf(counts.filter((each) => each.type === type));
  return Math.max(limit - commit.node.backlog, Math.ceil(maxQueued * SMALL_SHARE) - ofType, 0);
}

/** Gives how many jobs a thread may start without asking, while the queue has room. It bounds how far they overshoot. */
export function fullAllowance({ deps }: Commit): number {
  return Math.min(Math.floor((deps.settings.maxQueued * SMALL_SHARE) / deps.threads.size), MAX_ALLOWANCE);
}

/** Tells the threads whose jobs have started others how many more they may start without asking. */
export async function renewAllowances(commit: Commit, threads: Iterable<RunnerThread>): Promise<void> {
  const { maxQueued } = commit.deps.settings;
  await countBacklog(commit, Math.ceil(maxQueued * (1 - SPAWNS_SHARE)));
  const count = commit.node.backlog < maxQueued * SPAWNS_SHARE ? fullAllowance(commit) : 0;
  for (const thread of threads) commit.outbox.toThread(thread, { kind: "allowance", count });
}

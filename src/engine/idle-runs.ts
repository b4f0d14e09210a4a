// Decides whether a waiting job stays in memory. maintenance/eviction.ts asks again when its first seconds are up.
import type { Wait } from "../model/wait.js";
import type { Commit } from "./commit.js";
import type { RunHandle } from "./runs.js";
import { unload } from "./transitions.js";

/** A short wait is cheaper in memory than as a replay. A long one is not worth its memory. */
export const KEEP_IDLE_MS = 5000;
/** Stands in `runs.idle` for the time of a run that stays until its room is needed. */
export const INDEFINITELY = Infinity;
const MAX_IDLE = 10_000;
/** From so many events on, a replay holds up its thread for tens of milliseconds. */
const DEAR_EVENTS = 1000;

const isDearToReplay = ({ job }: RunHandle): boolean => job.row.lastSeq >= DEAR_EVENTS;

/** For a run that has begun to wait: keeps it for a while if it may wake soon or is dear, and otherwise unloads it. */
export function keepOrUnload(commit: Commit, run: RunHandle, waits: Wait[]): void {
  const { node, now } = commit;
  const mayWakeSoon =
    (run.job.row.wakeAt ?? Infinity) <= now + KEEP_IDLE_MS ||
    waits.some(({ kind }) => kind === "signal" || kind === "child" || kind === "worker" || kind === "limit");
  const isWorthKeeping = isDearToReplay(run) || (mayWakeSoon && node.runs.idle.size < MAX_IDLE);
  if (isWorthKeeping && node.drainBy === undefined) {
    node.runs.idle.set(run, now);
    node.wake("eviction", now + KEEP_IDLE_MS);
  } else unload(commit, run.job);
}

/** For a run that has been idle for `KEEP_IDLE_MS`: unloads it, unless it is dear to replay and there is room. */
export function keepLongerOrUnload(commit: Commit, run: RunHandle): void {
  const { runs } = commit.node;
  if (isDearToReplay(run) && runs.tryResize(run)) runs.idle.set(run, INDEFINITELY);
  else unload(commit, run.job);
}

/** Unloads waiting runs until `size` is freed or none is left, the dear ones last. Gives the size that it freed. */
export function makeRoom(commit: Commit, size: number): number {
  let freed = 0;
  for (const isDear of [false, true]) {
    for (const run of commit.node.runs.idle.keys()) {
      if (freed >= size) return freed;
      // One that is queued may have been chosen to go on in this very commit.
      if (run.job.row.state !== "waiting" || isDearToReplay(run) !== isDear) continue;
      freed += run.size;
      unload(commit, run.job);
    }
  }
  return freed;
}

// Decides whether a waiting job stays in memory. maintenance/eviction.ts unloads it when its time there is up.
import type { Wait } from "../model/wait.js";
import type { Commit } from "./commit.js";
import type { RunHandle } from "./runs.js";
import { unload } from "./transitions.js";

/** A short wait is cheaper in memory than as a replay. A long one is not worth its memory. */
export const KEEP_IDLE_MS = 5000;
const MAX_IDLE = 10_000;

/** For a run that has begun to wait: keeps it for a while if it may wake soon, and otherwise unloads it. */
export function keepOrUnload(commit: Commit, run: RunHandle, waits: Wait[]): void {
  const { node, now } = commit;
  const mayWakeSoon =
    (run.job.row.wakeAt ?? Infinity) <= now + KEEP_IDLE_MS ||
    waits.some(({ kind }) => kind === "signal" || kind === "child");
  if (mayWakeSoon && node.runs.idle.size < MAX_IDLE && node.drainBy === undefined) {
    node.runs.idle.set(run, now);
    node.wake("eviction", now + KEEP_IDLE_MS);
  } else unload(commit, run.job);
}

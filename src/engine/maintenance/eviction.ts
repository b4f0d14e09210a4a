import type { Wait } from "../../model/wait.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";
import type { RunHandle } from "../runs.js";
import { interrupt, unload } from "../transitions.js";

/** A short wait is cheaper in memory than as a replay. A long one is not worth its memory. */
const KEEP_MS = 5000;
const MAX_IDLE = 10_000;

/** Takes jobs out of memory: those that have waited for a while, and at shutdown all of them. */
export class Eviction implements MaintenanceTask {
  dueAt = Infinity;

  keepForAWhile(commit: Commit, run: RunHandle, waits: Wait[]): void {
    const { idle } = commit.node.runs;
    const mayWakeSoon =
      (run.job.row.wakeAt ?? Infinity) <= commit.now + KEEP_MS ||
      waits.some(({ kind }) => kind === "signal" || kind === "child");
    if (mayWakeSoon && idle.size < MAX_IDLE && commit.node.drainBy === undefined) {
      idle.set(run, commit.now);
      this.dueAt = Math.min(this.dueAt, commit.now + KEEP_MS);
    } else unload(commit, run.job);
  }

  run(commit: Commit): void {
    const { runs, drainBy } = commit.node;
    this.dueAt = Infinity;
    if (drainBy !== undefined) {
      this.#drain(commit, drainBy);
      return;
    }
    for (const [run, since] of runs.idle) {
      if (since + KEEP_MS > commit.now) {
        this.dueAt = since + KEEP_MS;
        break;
      }
      unload(commit, run.job);
    }
  }

  #drain(commit: Commit, drainBy: number): void {
    const { runs } = commit.node;
    for (const run of runs.all()) {
      if (runs.idle.has(run) || commit.now >= drainBy) interrupt(commit, run.job);
      else {
        run.isHalting = true;
        commit.sendToRun(run, { kind: "halt", run: run.number });
        this.dueAt = drainBy;
      }
    }
  }
}

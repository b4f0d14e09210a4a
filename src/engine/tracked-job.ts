import type { JobRow, JobState } from "../model/job.js";
import type { RunHandle } from "./runs.js";

/** A job that this node may write to: one that it owns, or has locked for the present commit. */
export class TrackedJob {
  readonly row: JobRow;
  /** How the store has it, as far as the next write must know. Undefined until it is inserted. */
  stored: { state: JobState; epoch: number } | undefined;
  /** What has happened to it since it was last written. With `events` comes no change that a query asks about. */
  unwritten: "nothing" | "events" | "more" = "nothing";
  /** The number of the last commit that has it among its `moved`. */
  movedIn = 0;
  /** Set while it is loaded on a coroutine thread, which is exactly while this node owns it. */
  run: RunHandle | undefined;

  constructor(row: JobRow, isStored: boolean) {
    this.row = row;
    this.stored = isStored ? { state: row.state, epoch: row.epoch } : undefined;
  }
}

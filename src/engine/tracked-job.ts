import type { JobRow, JobState } from "../model/job.js";
import type { RunHandle } from "./runs.js";

/** A job that this node may write to: one that it owns, or has locked for the current commit. */
export class TrackedJob {
  readonly row: JobRow;
  /** Its state and epoch as last written, which the next write needs. Undefined until it is inserted. */
  stored: { state: JobState; epoch: number } | undefined;
  /** What has changed since it was last written. `events` means that no field which a query filters on has. */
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

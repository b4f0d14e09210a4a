import type { JobRow } from "../model/job.js";
import type { RunHandle } from "./runs.js";

type StoredPart = Pick<JobRow, "state" | "version" | "epoch">;

/** Gives what `TrackedJob.stored` keeps of a row. */
export const storedPartOf = ({ state, version, epoch }: JobRow): StoredPart => ({ state, version, epoch });

/** A job that this node may write to: one that it owns, or has locked for the current commit. */
export class TrackedJob {
  readonly row: JobRow;
  /** What the next write needs to know of the last. Undefined until it is inserted. */
  stored: StoredPart | undefined;
  /** What has changed since it was last written. `events` means that no field which a query filters on has. */
  unwritten: "nothing" | "events" | "more" = "nothing";
  /** The entries that its stream has gained since then. */
  unwrittenStream = "";
  /** Whether its input was replaced since then. */
  hasNewInput = false;
  /** The number of the last commit that has it among its `moved`. */
  movedIn = 0;
  /** Set while it is loaded on a coroutine thread, which is exactly while this node owns it. */
  run: RunHandle | undefined;

  constructor(row: JobRow, isStored: boolean) {
    this.row = row;
    this.stored = isStored ? storedPartOf(row) : undefined;
  }
}

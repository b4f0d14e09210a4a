// The rules by which a bulk action retries a job.
import { BULK_TYPE } from "../../model/bulk.js";
import type { JobRow } from "../../model/job.js";
import { newJobId } from "../../model/job-id.js";
import { admitRetry, lockRetryable } from "../commands/retry.js";
import type { Commit } from "../commit.js";
import { spawnRoom } from "../flow/spawn-room.js";
import { latestAttempt } from "../retries/retry.js";

/** Thrown, before anything has changed, if the queue has no room for a job of this type. */
export class QueueFull extends Error {
  readonly type: string;

  constructor(type: string) {
    super();
    this.type = type;
  }
}

const isStopped = ({ state }: JobRow): boolean => state === "failed" || state === "cancelled";

/** Gives the latest attempt at the job's topmost ancestor, unless one of them has been deleted. */
async function latestRoot(commit: Commit, child: JobRow): Promise<JobRow | undefined> {
  let row: JobRow | undefined = child;
  while (row?.parentId) [row] = await commit.readJobs([row.parentId]);
  const latest = row && (await latestAttempt(commit, row.id));
  return latest && "id" in latest ? latest : undefined;
}

/**
 * Retries a job, or for a child its root, and says whether it did. It leaves a job that has a retry already, so that an
 * action can be repeated. Throws a `StepwellError` for one that cannot be retried.
 */
export async function retryThroughRoot(commit: Commit, row: JobRow, bulk: JobRow): Promise<boolean> {
  // A bulk action that somebody has cancelled must not go on because another one matches it.
  if (!isStopped(row) || row.retriedAs !== null || row.type === BULK_TYPE) return false;
  const root = row.parentId === null ? row : await latestRoot(commit, row);
  if (!root || !isStopped(root)) return false;
  // That may be this action's own retry, for a sibling, which has failed again since. `keysOf` is the job that began the
  // action, if this one is its retry.
  if (root.options?.retryOf && root.id > (bulk.options?.keysOf ?? bulk.id)) return false;
  if ((await spawnRoom(commit, root.type, 1)) === 0) throw new QueueFull(root.type);
  const old = await lockRetryable(commit, root.id);
  // Another node may have retried it before it was locked.
  if (old.row.retriedAs !== null) return false;
  const { input } = await admitRetry(commit, old, { newId: newJobId() });
  await commit.keepBounded(input.length);
  return true;
}

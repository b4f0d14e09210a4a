import type { JobRow } from "../../model/job.js";
import type { StoredRecord } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { lockSomeJobs } from "../lock-some-jobs.js";
import { isBeingCopied } from "../streams/copy.js";
import { continueDeletion } from "../streams/deletion.js";
import type { MaintenanceTask } from "./task.js";

/** Small enough not to hold up the submissions that share the commit. */
const BATCH = 250;
/** However short `--retain` is, a job that is still needed is looked at no more often than this. */
const MIN_EXTENSION_MS = 60_000;

/**
 * Whether a retry may still need the job. A parent's retry continues inside its children, apart from those whose
 * output is in the parent's own events. And a retry may point to the children of the job that it continues.
 */
function isNeeded(row: JobRow, related: Map<string, JobRow>): boolean {
  const { parentId, retriedAs, options } = row;
  if (isBeingCopied(row, related.get(retriedAs ?? ""))) return true;
  if (parentId !== null) {
    const parent = related.get(parentId);
    if (!parent || parent.state === "succeeded") return false;
    return row.state !== "succeeded" || (parent.finishedAt ?? Infinity) <= (row.finishedAt ?? 0);
  }
  // Each job is kept only for an older one, or for a root's retry, so no two keep each other.
  if (options?.retriesChild) return related.has(options.retryOf ?? "");
  const retry = retriedAs === null ? undefined : related.get(retriedAs);
  return retry !== undefined && retry.state !== "succeeded";
}

/** Removes jobs that finished longer ago than `--retain`, and puts that off for those that a retry may need. */
export class Retention implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const { retainMs } = commit.deps.settings;
    // At least as many as this commit ends, or it would fall behind under load, when commits are few and large.
    const limit = BATCH + commit.moved.length;
    // Not from `now`, which a wait for a lock advances: a job that this commit has ended must reach its watchers.
    const ids = await commit.tx.findJobs({ retainedBefore: commit.beganAt - retainMs }, limit);
    const { jobs, isTruncated } = await lockSomeJobs(commit, ids);

    const relatedIds = jobs.flatMap(({ row }) => [row.parentId, row.retriedAs, row.options?.retryOf]);
    const relatedRows = await commit.readJobs([...new Set(relatedIds)].filter((id) => id != null));
    const related = new Map(relatedRows.map((row) => [row.id, row]));
    // Oldest first, so a job that is kept only for one that goes in this batch can go with it.
    for (const job of jobs.toSorted((a, b) => (a.row.id < b.row.id ? -1 : 1))) {
      if (isNeeded(job.row, related)) {
        job.row.retainedAt = commit.now + Math.max(MIN_EXTENSION_MS - retainMs, 0);
        commit.touch(job);
      } else {
        commit.remove(job);
        related.delete(job.row.id);
      }
    }
    const hasStreamsLeft = await deleteSomeOfAStream(commit);
    if (isTruncated || jobs.length === limit) return 0;
    // This comes after the last batch, since the more there is to sweep, the less each job's share costs.
    return (await commit.tx.sweep()) || hasStreamsLeft ? 0 : Infinity;
  }
}

/** Goes on with the deletion of a long stream, and says whether there was one. */
async function deleteSomeOfAStream(commit: Commit): Promise<boolean> {
  const next = async (): Promise<StoredRecord | undefined> =>
    (await commit.tx.records("streamDeletion", { limit: 1 }))[0];
  if (!(await next())) return false;
  await commit.lockRecords();
  const record = await next();
  if (record) continueDeletion(commit.changes, record);
  return true;
}

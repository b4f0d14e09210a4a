// Lets a job start once the one that it waits `behind` has ended. The commit that ends a job looks for its follower, but
// cannot see one that another node is just storing. So a follower also looks for itself, ever less often.
import { isFinal } from "../../model/job.js";
import { uniqueKeyOf } from "../../model/unique-key.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";

/** Sends `unblock` to the followers of the jobs that the commit has ended. */
export async function releaseFollowers(commit: Commit): Promise<void> {
  const ended = new Map<string, string>();
  for (const { row } of commit.moved)
    if (row.options?.unique && row.finishedAt !== null) ended.set(row.id, uniqueKeyOf(row) ?? "");
  if (ended.size === 0) return;
  const keys = [...new Set(ended.values())];
  const unread = keys.filter((key) => !commit.keyHolders.has(key));
  // A follower does not run, and leaving out those that do spares each ending job a write.
  const stored = unread.length > 0 ? await commit.tx.keyHolders(unread, true) : [];
  for (const { id, options } of [...stored, ...keys.flatMap((key) => commit.keyHolders.get(key) ?? [])]) {
    if (options?.behind !== undefined && ended.has(options.behind)) commit.sendToJob(id, { kind: "unblock" });
  }
}

/** Clears `behind` for those of the jobs whose predecessor has ended. The caller then queues them. */
export async function forgetEndedPredecessors(commit: Commit, jobs: TrackedJob[]): Promise<void> {
  const followers = jobs.filter(({ row }) => row.options?.behind !== undefined);
  if (followers.length === 0) return;
  const rows = await commit.readJobs(followers.map(({ row }) => row.options?.behind ?? ""));
  const live = new Set(rows.filter(({ state }) => !isFinal(state)).map(({ id }) => id));
  for (const job of followers) {
    if (live.has(job.row.options?.behind ?? "")) continue;
    job.row.options = { ...job.row.options, behind: undefined };
    commit.touch(job);
  }
}

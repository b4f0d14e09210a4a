// Finds the jobs that hold a `unique` or `debounce` key. A job is given such a key only under the key's lock, so a commit
// that has the lock knows all its holders. They may still start or end on other nodes, unless it has locked them too.
import type { JobRow, Submission } from "../../model/job.js";
import { heldKeyOf, uniqueKeyOf } from "../../model/unique-key.js";
import type { Commit } from "../commit.js";
import { JobBusy } from "../job-busy.js";
import { deliverTo } from "../job-messages.js";

/** The keys that submissions have. A key's value says whether any of them has a signal for its holder. */
export type WantedKeys = Map<string, boolean>;

/** Adds the keys of the submissions to `wanted`, and gives that. */
export function wantedKeys(
  submissions: Iterable<Pick<Submission, "type" | "options" | "signal">>,
  wanted: WantedKeys = new Map(),
): WantedKeys {
  for (const submission of submissions) {
    const key = uniqueKeyOf(submission);
    if (key !== undefined && !wanted.get(key)) wanted.set(key, submission.signal !== undefined);
  }
  return wanted;
}

/** Reads the holders of keys that the commit has just locked, and locks or pins them where it can. */
export async function readHolders(commit: Commit, wanted: WantedKeys): Promise<void> {
  for (const key of wanted.keys()) commit.keyHolders.set(key, []);
  let rows = await commit.tx.keyHolders([...wanted.keys()]);
  if (rows.length === 0) return;
  // A cancel that was accepted earlier must take effect first, or a submission would go to a job that is about to end.
  await deliverTo(
    commit,
    rows.map(({ id }) => id),
  );
  const toPin = rows.filter((row) => !commit.trackedJob(row.id) && wanted.get(uniqueKeyOf(row) ?? ""));
  if (toPin.length > 0) {
    for (const id of await commit.tx.pinJobs(toPin.map(({ id }) => id))) commit.pinned.add(id);
    rows = await commit.readJobs(rows.map(({ id }) => id));
  }
  for (const row of rows)
    commit.keyHolders.get(uniqueKeyOf(row) ?? "")?.push(commit.trackedJob(row.id)?.row ?? row);
}

/** For keys that a commit learns of only on its way: locks those that are free, and reads their holders. */
export async function tryLockKeys(commit: Commit, wanted: WantedKeys): Promise<void> {
  const missing = [...wanted.keys()].filter((key) => !commit.keyHolders.has(key));
  const locked = missing.length > 0 ? await commit.tx.tryLockKeys(missing) : [];
  if (locked.length > 0)
    await readHolders(commit, new Map(locked.map((key) => [key, wanted.get(key) ?? false])));
}

/** Gives the jobs that hold the key now. Throws `JobBusy` if the commit has not got its lock. */
export function holdersOf(commit: Commit, key: string): JobRow[] {
  const rows = commit.keyHolders.get(key);
  if (!rows) throw new JobBusy();
  return rows.length === 0 ? rows : rows.filter((row) => heldKeyOf(row) !== null);
}

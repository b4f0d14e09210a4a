import type { Commit } from "./commit.js";
import type { Job } from "./job.js";

const ENOUGH_SIZE = 16 * 1024 * 1024;
const FIRST_COUNT = 16;

/**
 * Like `commit.reach`, but stops early where the jobs are large: a batch of a thousand could otherwise be gigabytes.
 * `isCut` tells whether it did.
 */
export async function reachSome(commit: Commit, ids: string[]): Promise<{ jobs: Job[]; isCut: boolean }> {
  const jobs: Job[] = [];
  let size = 0;
  let start = 0;
  for (let count = FIRST_COUNT; start < ids.length && size < ENOUGH_SIZE; start += count, count *= 4) {
    for (const job of await commit.reach(ids.slice(start, start + count))) {
      jobs.push(job);
      size += job.row.size;
    }
  }
  return { jobs, isCut: start < ids.length };
}

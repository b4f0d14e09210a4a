import type { Commit } from "./commit.js";
import type { TrackedJob } from "./tracked-job.js";

const MAX_SIZE = 16 * 1024 * 1024;
const FIRST_COUNT = 16;

/**
 * Like `commit.lockJobs`, but stops early where the jobs are large: a batch of a thousand could otherwise be gigabytes.
 * `isTruncated` says whether it did.
 */
export async function lockSomeJobs(
  commit: Commit,
  ids: string[],
): Promise<{ jobs: TrackedJob[]; isTruncated: boolean }> {
  const jobs: TrackedJob[] = [];
  let size = 0;
  let start = 0;
  for (let count = FIRST_COUNT; start < ids.length && size < MAX_SIZE; start += count, count *= 4) {
    for (const job of await commit.lockJobs(ids.slice(start, start + count))) {
      jobs.push(job);
      size += job.row.size;
    }
  }
  return { jobs, isTruncated: start < ids.length };
}

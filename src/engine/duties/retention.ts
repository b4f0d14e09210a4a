import type { Commit } from "../commit.js";
import type { Duty } from "../node.js";
import { reachSome } from "../reach-some.js";

/** Small enough not to hold up the submissions that share the commit. */
const BATCH = 250;

/** Removes jobs that finished longer ago than `--retain`. A parent has its children's results in its own events. */
export class Retention implements Duty {
  dueAt = 0;

  async run(commit: Commit): Promise<void> {
    // At least as many as this commit ends, or it would fall behind under load, when commits are few and large.
    const limit = BATCH + commit.moved.length;
    const ids = await commit.store.find(
      { finishedBefore: commit.now - commit.engine.settings.retainMs },
      limit,
    );
    const { jobs, isCut } = await reachSome(commit, ids);
    for (const job of jobs) commit.remove(job);
    this.dueAt = isCut || jobs.length === limit ? 0 : Infinity;
    await commit.flush();
  }
}

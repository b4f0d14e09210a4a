import type { Commit } from "../commit.js";
import type { Duty } from "../node.js";

/** Small enough not to hold up the submissions that share the commit. */
const BATCH = 250;

/** Removes jobs that finished longer ago than `--retain`. A parent has its children's results in its own events. */
export class Retention implements Duty {
  dueAt = 0;

  async run(commit: Commit): Promise<void> {
    const ids = await commit.store.find(
      { finishedBefore: commit.now - commit.engine.settings.retainMs },
      BATCH,
    );
    const jobs = await commit.reach(ids);
    for (const job of jobs) commit.remove(job);
    this.dueAt = jobs.length === BATCH ? 0 : Infinity;
    await commit.flush();
  }
}

import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { deliverTo } from "../mail.js";
import type { Duty } from "../node.js";

const BATCH = 1000;

/** Delivers the letters that were stored because their sender could not reach the job. */
export class Inbox implements Duty {
  dueAt = 0;

  async run(commit: Commit): Promise<void> {
    const ids = await commit.store.find({ hasLetters: true }, BATCH);
    const reached = ids.length > 0 ? await deliverTo(commit, ids) : 0;
    if (reached < ids.length) this.dueAt = commit.now + BUSY_PAUSE_MS;
    else this.dueAt = ids.length === BATCH ? 0 : Infinity;
  }
}

import type { Commit } from "../commit.js";
import { start } from "../flow/start.js";
import type { RunHandle } from "../runs.js";
import type { TrackedJob } from "../tracked-job.js";
import { enqueue } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 100;
/** How often it runs while there are suspects. Otherwise it does not poll. */
const POLL_MS = 50;
/** A suspect may crash the process at once, so after a start the other jobs run this long before any suspect does. */
const HEAD_START_MS = 1000;

/** Runs suspects on a thread of their own, no more at once than each one's `company` allows. */
export class Quarantine implements MaintenanceTask {
  /**
   * The `company` of each run that it has started. One whose suspicion is cleared counts until it leaves the thread.
   */
  readonly #companies = new Map<RunHandle, number>();
  #opensAt: number | undefined;

  async run(commit: Commit): Promise<number> {
    const { node, deps, now } = commit;
    this.#opensAt ??= now + HEAD_START_MS;
    for (const run of this.#companies.keys()) if (run.job.run !== run) this.#companies.delete(run);
    if (node.runs.reservedSlots > 0) node.wake("dispatcher");
    node.runs.reservedSlots = 0;

    const ids = node.drainBy === undefined ? await commit.tx.findJobs({ queue: "suspect" }, BATCH) : [];
    const isWanted = ids.length > 0 || this.#companies.size > 0;
    const hasThread = [...deps.threads].some(({ isQuarantine }) => isQuarantine);
    if (isWanted !== hasThread) deps.wantQuarantine?.(isWanted);
    if (now >= this.#opensAt && (hasThread || !deps.wantQuarantine))
      await this.#admit(
        commit,
        node.likeliestSuspect && ids.length > 0 ? [node.likeliestSuspect, ...ids] : ids,
      );
    return isWanted || hasThread ? now + POLL_MS : Infinity;
  }

  async #admit(commit: Commit, ids: string[]): Promise<void> {
    const { runs } = commit.node;
    let smallest = [...this.#companies.values()].reduce((a, b) => Math.min(a, b), Infinity);
    // Lock them one by one, since as a rule there is no room, and a row can be large.
    for (const [index, id] of ids.entries()) {
      if (this.#companies.size >= smallest || (runs.freeSize <= 0 && this.#companies.size > 0)) return;
      if (runs.freeSlots <= 0) {
        // Otherwise a backlog would take every slot as it came free.
        runs.reservedSlots = Math.min(ids.length - index, smallest - this.#companies.size);
        return;
      }
      const job = await this.#lockSuspect(commit, id);
      if (!job) continue;
      const company = job.row.suspicion?.company ?? 1;
      smallest = Math.min(smallest, company);
      if (this.#companies.size >= smallest) return;
      await start(commit, [job]);
      if (job.run) this.#companies.set(job.run, company);
    }
  }

  async #lockSuspect(commit: Commit, id: string): Promise<TrackedJob | undefined> {
    const [job] = await commit.lockJobs([id]);
    if (job?.row.queue !== "suspect") return undefined;
    if (commit.deps.types.hasCodeFor(job.row)) return job;
    if (commit.deps.types.anyNodeHasCodeFor(job.row)) return undefined;
    // The code that was suspected is gone, so it waits for a deploy like any other job.
    job.row.suspicion = null;
    enqueue(commit, job);
    return undefined;
  }
}

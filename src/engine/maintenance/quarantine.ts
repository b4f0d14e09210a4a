import { anyNodeCanRun } from "../cluster/peers.js";
import type { Commit } from "../commit.js";
import { start } from "../flow/start.js";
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
  #opensAt: number | undefined;

  async run(commit: Commit): Promise<number> {
    const { node, deps, now } = commit;
    this.#opensAt ??= now + HEAD_START_MS;
    if (node.runs.reservedSlots > 0) node.wake("dispatcher");
    node.runs.reservedSlots = 0;

    const ids = node.drainBy === undefined ? await commit.tx.findJobs({ queue: "suspect" }, BATCH) : [];
    const hasThread = [...deps.threads].some(({ isQuarantine }) => isQuarantine);
    // A run whose suspicion has been cleared counts until it leaves the thread.
    const companies =
      ids.length > 0 || hasThread ? node.runs.all().flatMap(({ company }) => company ?? []) : [];
    const isWanted = ids.length > 0 || companies.length > 0;
    if (isWanted !== hasThread) deps.wantQuarantine?.(isWanted);
    if (now >= this.#opensAt && (hasThread || !deps.wantQuarantine))
      await this.#admit(
        commit,
        companies,
        node.likeliestSuspect && ids.length > 0 ? [node.likeliestSuspect, ...ids] : ids,
      );
    return isWanted || hasThread ? now + POLL_MS : Infinity;
  }

  async #admit(commit: Commit, companies: number[], ids: string[]): Promise<void> {
    const { runs } = commit.node;
    let smallest = companies.reduce((a, b) => Math.min(a, b), Infinity);
    // Lock them one by one, since as a rule there is no room.
    for (const [index, id] of ids.entries()) {
      if (companies.length >= smallest || (runs.freeSize <= 0 && companies.length > 0)) return;
      if (runs.freeSlots <= 0) {
        // Otherwise a backlog would take every slot as it came free.
        runs.reservedSlots = Math.min(ids.length - index, smallest - companies.length);
        return;
      }
      const job = await this.#lockSuspect(commit, id);
      if (!job) continue;
      const company = job.row.suspicion?.company ?? 1;
      smallest = Math.min(smallest, company);
      if (companies.length >= smallest) return;
      await start(commit, [job]);
      if (job.run) job.run.company = company;
      companies.push(company);
    }
  }

  async #lockSuspect(commit: Commit, id: string): Promise<TrackedJob | undefined> {
    const [job] = await commit.lockJobs([id]);
    if (job?.row.queue !== "suspect") return undefined;
    if (commit.deps.types.hasCodeFor(job.row)) return job;
    if (await anyNodeCanRun(commit, job.row)) return undefined;
    // The code that was suspected is gone, so it waits for a deploy like any other job.
    job.row.suspicion = null;
    enqueue(commit, job);
    return undefined;
  }
}

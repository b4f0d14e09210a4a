import type { Rate } from "../../model/job-type.js";
import type { Commit } from "../commit.js";
import { checkedWith, checkHoldingLanes } from "../flow/lanes.js";
import { enqueue } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 1000;

/**
 * Joins the store, applies changed limits, and requeues those that were paused because their code had
 * changed. It runs when a node joins or leaves, or a program changes, since each may change the cluster's code and limits.
 */
export class Deploy implements MaintenanceTask {
  /** Read once for each deploy: a job whose code still does not match is paused again, and would loop for ever. */
  #changed: string[] = [];
  /** The same queue, read for new types. Of these jobs, only those that await a version are tried. */
  #mayAwaitVersion: string[] = [];
  /** The types that had limits by key, on any node, when it last ran. */
  #keyLimited = new Set<string>();

  async run(commit: Commit): Promise<number> {
    const { node, tx } = commit;
    if (node.lastCommit === 0) await tx.join(node.formerId);
    await this.#noticeKeyLimits(commit);
    if (node.hasDeployed) {
      node.hasDeployed = false;
      await applyLimits(commit);
      node.wake("dispatcher");
      this.#changed = await tx.findJobs({ queue: "changed" }, Number.MAX_SAFE_INTEGER);
    }
    for (const job of await commit.lockJobs(this.#changed.splice(0, BATCH))) {
      if (job.row.queue === "changed") enqueue(commit, job);
    }
    if (node.hasNewTypes) {
      node.hasNewTypes = false;
      this.#mayAwaitVersion = await tx.findJobs({ queue: "changed" }, Number.MAX_SAFE_INTEGER);
    }
    for (const job of await commit.lockJobs(this.#mayAwaitVersion.splice(0, BATCH))) {
      if (job.row.queue === "changed" && job.row.options?.awaitsVersion) enqueue(commit, job);
    }
    return this.#changed.length + this.#mayAwaitVersion.length === 0 ? Infinity : 0;
  }

  /** Until it heard of a type's limits, this node ended jobs without a look at lanes in which others may hold jobs. */
  async #noticeKeyLimits(commit: Commit): Promise<void> {
    const { types } = commit.deps;
    const known = this.#keyLimited;
    this.#keyLimited = new Set(
      types.allKnown().flatMap(({ name }) => (types.keyLimitsAnywhere(name) ? name : [])),
    );
    if (commit.node.lastCommit === 0) return;
    for (const type of this.#keyLimited) if (!known.has(type)) await checkHoldingLanes(commit, type);
  }
}

/** Makes a rate limit's stored starts expire no later than its window would have them from now. */
async function shortenWindow(
  commit: Commit,
  type: string,
  ofKeys: boolean,
  rate: Rate | undefined,
): Promise<void> {
  if (!rate) return;
  const expiresAt = commit.now + rate.perMs + 1;
  for (const starts of await commit.tx.takeStartsAfter(type, ofKeys, expiresAt))
    commit.changes.starts.push({ ...starts, expiresAt });
}

/** Where the limits are as they were, this costs nothing for the jobs that they hold. */
async function applyLimits(commit: Commit): Promise<void> {
  const { node, tx, deps } = commit;
  for (const { name, rateLimit, rateLimitPerKey } of deps.types.all()) {
    await shortenWindow(commit, name, false, rateLimit);
    await shortenWindow(commit, name, true, rateLimitPerKey);
  }
  const counts = await tx.counts();
  for (const type of new Set(counts.filter(({ state }) => state === "queued").map(({ type }) => type))) {
    node.checkLanes(await tx.staleLanes(type, checkedWith(commit, counts, type)));
  }
}

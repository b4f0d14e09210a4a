import { hostname } from "node:os";
import type { TypeRules } from "../../model/job-type.js";
import type { NodeProfile } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import { checkHoldingLanes } from "../flow/lanes.js";
import { hasKeyLimits } from "../type-registry.js";
import type { MaintenanceTask } from "./task.js";

function profileOf({ deps, node }: Commit): NodeProfile {
  return {
    host: hostname(),
    pid: process.pid,
    concurrency: deps.settings.concurrency,
    isDraining: node.drainBy !== undefined,
    types: deps.types.codeRules(),
    startedAt: deps.startedAt,
    schedules: deps.types.schedules.map(({ name }) => name),
    limits: deps.types.limits,
    workers: deps.types.workers,
    programRevision: node.programs.revision ?? 0,
    wantsStates: deps.watches.wantsStates,
  };
}

/** Takes in the other nodes' types. */
async function learnTypes(commit: Commit, rules: TypeRules[]): Promise<void> {
  const { node, deps } = commit;
  const newlyLimited = rules.filter((type) => hasKeyLimits(type) && !deps.types.keyLimitsAnywhere(type.name));
  const hasNewTypes = rules.some(({ name }) => deps.types.versionForNewJobs(name) === undefined);
  deps.types.setElsewhere(rules);
  if (node.lastCommit === 0) return;
  if (hasNewTypes) node.noteNewTypes();
  // Until now this node has ended such jobs without a look at their lanes, in which the other node may hold jobs.
  for (const type of new Set(newlyLimited.map(({ name }) => name))) await checkHoldingLanes(commit, type);
}

/** Learns which other nodes there are, and keeps this one's profile up to date for them. */
export class Peers implements MaintenanceTask {
  #described = "";
  #workers = "";

  async run(commit: Commit): Promise<number> {
    const { node } = commit;
    const { cluster } = commit.tx;
    if (!cluster) return Infinity;
    const peers = await cluster.peers();
    // The code or the limits of a node that has left may have held up jobs that the others can run.
    if (node.peers.some(({ id }) => !peers.some((peer) => peer.id === id))) {
      node.hasDeployed = true;
      node.wake("deploy");
    }
    if (peers.map(({ id }) => id).join() !== node.peers.map(({ id }) => id).join())
      node.wake("declaredSchedules");
    node.peers = peers;
    const workers = peers.map((peer) => peer.workers);
    if (JSON.stringify(workers) !== this.#workers)
      commit.outbox.toServer(() => ({ kind: "peerWorkers", workers }));
    this.#workers = JSON.stringify(workers);
    await learnTypes(
      commit,
      peers.flatMap(({ types }) => types),
    );

    const profile = profileOf(commit);
    const described = JSON.stringify(profile);
    if (described === this.#described) return Infinity;
    this.#described = described;
    cluster.describe(profile);
    commit.hints.add("all");
    return Infinity;
  }
}

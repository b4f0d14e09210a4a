import { hostname } from "node:os";
import type { NodeProfile } from "../../store/cluster.js";
import { learnPeers } from "../cluster/peers.js";
import type { Commit } from "../commit.js";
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

/** Learns which other nodes there are, and keeps this one's profile up to date for them. */
export class Peers implements MaintenanceTask {
  #described = "";
  #workers = "";

  async run(commit: Commit): Promise<number> {
    const { node } = commit;
    const { cluster } = commit.tx;
    if (!cluster) return Infinity;
    await learnPeers(commit);
    const workers = node.peers.map((peer) => peer.workers);
    if (JSON.stringify(workers) !== this.#workers)
      commit.outbox.toServer(() => ({ kind: "peerWorkers", workers }));
    this.#workers = JSON.stringify(workers);

    const profile = profileOf(commit);
    const described = JSON.stringify(profile);
    if (described === this.#described) return Infinity;
    this.#described = described;
    cluster.describe(profile);
    commit.hints.add("all");
    return Infinity;
  }
}

import { hostname } from "node:os";
import type { NodeProfile } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "./task.js";

function profileOf({ deps, node }: Commit): NodeProfile {
  return {
    host: hostname(),
    pid: process.pid,
    concurrency: deps.settings.concurrency,
    isDraining: node.drainBy !== undefined,
    types: deps.types.codeRules(),
    programRevision: node.programs.revision ?? 0,
    wantsStates: deps.watches.wantsStates,
  };
}

/** Learns which other nodes there are, and keeps this one's profile up to date for them. */
export class Peers implements MaintenanceTask {
  #described = "";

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
    node.peers = peers;
    commit.deps.types.setElsewhere(peers.flatMap(({ types }) => types));

    const profile = profileOf(commit);
    const described = JSON.stringify(profile);
    if (described === this.#described) return Infinity;
    this.#described = described;
    cluster.describe(profile);
    commit.hints.add("all");
    return Infinity;
  }
}

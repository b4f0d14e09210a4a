import { hostname } from "node:os";
import type { LiveNode, NodeProfile } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";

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
  dueAt = 0;
  all: LiveNode[] = [];
  #described = "";

  async run(commit: Commit): Promise<void> {
    this.dueAt = Infinity;
    const { cluster } = commit.tx;
    if (!cluster) return;
    const peers = await cluster.peers();
    // Its code or its limits may have held up jobs that those who remain can run.
    if (this.all.some(({ id }) => !peers.some((peer) => peer.id === id))) commit.node.deploy.repeat();
    this.all = peers;
    commit.deps.types.setElsewhere(peers.flatMap(({ types }) => types));

    const profile = profileOf(commit);
    const described = JSON.stringify(profile);
    if (described === this.#described) return;
    this.#described = described;
    cluster.describe(profile);
    commit.hints.add("all");
  }
}

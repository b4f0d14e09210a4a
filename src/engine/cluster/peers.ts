// Keeps what a node knows of the others. That may be a poll old, so a rule that would act on the lack of something in
// all nodes, and cannot take it back, asks the store first.
import type { JobRow } from "../../model/job.js";
import type { Commit } from "../commit.js";

/** Reads which other nodes there are now, and takes in their types. */
export async function learnPeers({ node, deps, tx }: Commit): Promise<void> {
  if (!tx.cluster) return;
  const peers = await tx.cluster.peers();
  // The code or the limits of a node that has left may have held up jobs that the others can run.
  if (node.peers.some(({ id }) => !peers.some((peer) => peer.id === id))) node.hasDeployed = true;
  if (peers.map(({ id }) => id).join() !== node.peers.map(({ id }) => id).join()) {
    node.wake("deploy");
    node.wake("declaredSchedules");
  }
  node.peers = peers;
  const rules = peers.flatMap(({ types }) => types);
  const hasNewTypes = rules.some(({ name }) => deps.types.versionForNewJobs(name) === undefined);
  if (hasNewTypes && node.lastCommit > 0) node.noteNewTypes();
  deps.types.setElsewhere(rules);
}

/** Whether any live node can run the job's version, even one that has only just joined. */
export async function anyNodeCanRun(commit: Commit, row: JobRow): Promise<boolean> {
  await lookForCode(commit, [row]);
  return commit.deps.types.anyNodeHasCodeFor(row);
}

/** Makes sure that `anyNodeHasCodeFor` denies none of these jobs for want of news. */
export async function lookForCode(commit: Commit, rows: JobRow[]): Promise<void> {
  if (!rows.every((row) => commit.deps.types.anyNodeHasCodeFor(row))) await learnPeers(commit);
}

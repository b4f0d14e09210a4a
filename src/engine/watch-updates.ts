// Sends the HTTP thread the status of its watched jobs. Their new events get there through `Commit.append`.
import { isFinal, type JobRow } from "../model/job.js";
import type { ClusterTransaction } from "../store/cluster.js";
import type { Commit } from "./commit.js";

/** The numbers of a job's last event and stream entry. */
type Reach = Record<"events" | "stream", number>;

const reachOf = ({ lastSeq, stream }: JobRow): Reach => ({ events: lastSeq, stream: stream?.lastSeq ?? 0 });

/** Gives the rows of the jobs that have ended, and how far the others have come. */
async function readStatuses(
  commit: Commit,
  ids: string[],
): Promise<{ ended: Map<string, JobRow>; live: Map<string, Reach> }> {
  const ended = new Map<string, JobRow>();
  const live = new Map<string, Reach>();
  const { tx } = commit;
  let toRead = ids;
  // In a cluster every watched job is looked at on every poll, and a row may be megabytes.
  if (tx.cluster && ids.length > 0) {
    const positions = await tx.cluster.positions(ids);
    for (const { id, state, lastSeq, streamSeq } of positions)
      if (!isFinal(state)) live.set(id, { events: lastSeq, stream: streamSeq });
    toRead = positions.filter(({ id }) => !live.has(id)).map(({ id }) => id);
  }
  for (const row of await commit.readJobs(toRead)) {
    if (isFinal(row.state)) ended.set(row.id, row);
    else live.set(row.id, reachOf(row));
  }
  return { ended, live };
}

/** The other nodes' changes go out before this commit's own, which may follow from them. */
async function exchangeStates(commit: Commit, cluster: ClusterTransaction): Promise<void> {
  if (commit.moved.length > 0 && (await cluster.announce(() => commit.stateChanges())))
    commit.hints.add("states");
  const changes = commit.deps.watches.wantsStates ? await cluster.takeAnnounced() : [];
  if (changes.length > 0) commit.outbox.toServer(() => ({ kind: "states", changes }));
}

/** Adds the updates for watchers to the outbox of a commit that has made all its changes. */
export async function addWatchUpdates(commit: Commit): Promise<void> {
  const { outbox, moved } = commit;
  const { watches } = commit.deps;
  if (commit.tx.cluster) await exchangeStates(commit, commit.tx.cluster);
  if (watches.wantsStates && moved.length > 0)
    outbox.toServer(() => ({ kind: "states", changes: commit.stateChanges() }));
  if (watches.isEmpty) return;
  for (const { row } of moved) if (isFinal(row.state)) watches.recheck(row.id);

  const ids = watches.takeUnchecked();
  const { ended, live } = await readStatuses(
    commit,
    ids.filter((id) => !commit.trackedJob(id)),
  );
  for (const id of ids) {
    const row = commit.trackedJob(id)?.row ?? ended.get(id);
    const reach = row ? reachOf(row) : live.get(id);
    if (!reach) outbox.toServer(() => ({ kind: "gone", id }));
    else if (row && isFinal(row.state)) {
      const [whole = row] = await commit.withPayloads([row]);
      outbox.toServer(() => ({ kind: "ended", row: whole }));
    } else if (watches.wantsEvents(id) || watches.wantsStream(id))
      outbox.toServer(() => ({ kind: "advanced", id, ...reach }));
  }
}

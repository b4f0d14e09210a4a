import { isFinal, type JobRow } from "../model/job.js";
import type { Interest, WatchMessage } from "../model/messages/server.js";
import type { ClusterTransaction } from "../store/cluster.js";
import type { Commit } from "./commit.js";

/** Gives the rows of the jobs that have ended, and the last event's number for those that have not. */
async function look(
  { tx }: Commit,
  ids: string[],
): Promise<{ ended: Map<string, JobRow>; live: Map<string, number> }> {
  const ended = new Map<string, JobRow>();
  const live = new Map<string, number>();
  let toRead = ids;
  // In a cluster every watched job is looked at on every poll, and a row may be megabytes.
  if (tx.cluster && ids.length > 0) {
    const positions = await tx.cluster.positions(ids);
    for (const { id, state, lastSeq } of positions) if (!isFinal(state)) live.set(id, lastSeq);
    toRead = positions.filter(({ id }) => !live.has(id)).map(({ id }) => id);
  }
  for (const row of toRead.length > 0 ? await tx.readJobs(toRead) : []) {
    if (isFinal(row.state)) ended.set(row.id, row);
    else live.set(row.id, row.lastSeq);
  }
  return { ended, live };
}

/** What the HTTP thread wants to hear of. Events of other jobs never cross to it. */
export class Watches {
  readonly #interests = new Map<string, Interest>();
  /** Jobs that may have changed without this node's doing so, or before anybody asked. */
  readonly #unchecked = new Set<string>();
  #wantsStates = false;

  take(message: WatchMessage): void {
    if (message.kind === "watchStates") this.#wantsStates = message.on;
    else if (message.interest === "none") this.#interests.delete(message.id);
    else {
      this.#interests.set(message.id, message.interest);
      this.#unchecked.add(message.id);
    }
  }

  get wantsStates(): boolean {
    return this.#wantsStates;
  }

  has(id: string): boolean {
    return this.#interests.has(id);
  }

  wantsEvents(id: string): boolean {
    return this.#interests.size > 0 && this.#interests.get(id) === "events";
  }

  recheck(id: string): void {
    if (this.#interests.has(id)) this.#unchecked.add(id);
  }

  recheckAll(): void {
    for (const id of this.#interests.keys()) this.#unchecked.add(id);
  }

  /** Adds the news of a commit whose changes are all flushed. */
  async report(commit: Commit): Promise<void> {
    if (commit.tx.cluster) await this.#exchangeStates(commit, commit.tx.cluster);
    if (this.#wantsStates && commit.moved.length > 0) {
      commit.outbox.toServer(() => ({ kind: "states", changes: commit.stateChanges() }));
    }
    if (this.#interests.size === 0 && this.#unchecked.size === 0) return;
    for (const { row } of commit.moved) if (isFinal(row.state)) this.recheck(row.id);

    const ids = [...this.#unchecked].filter((id) => this.#interests.has(id));
    this.#unchecked.clear();
    const inMemory = (id: string): JobRow | undefined =>
      (commit.jobs.get(id) ?? commit.node.runs.job(id))?.row;
    const { ended, live } = await look(
      commit,
      ids.filter((id) => !inMemory(id)),
    );

    for (const id of ids) {
      const row = inMemory(id) ?? ended.get(id);
      const lastSeq = row?.lastSeq ?? live.get(id);
      if (lastSeq === undefined) commit.outbox.toServer(() => ({ kind: "gone", id }));
      else if (row && isFinal(row.state)) commit.outbox.toServer(() => ({ kind: "ended", row }));
      else if (this.wantsEvents(id)) commit.outbox.toServer(() => ({ kind: "advanced", id, lastSeq }));
    }
  }

  /** The others' changes go out before this commit's own, which may follow from them. */
  async #exchangeStates(commit: Commit, cluster: ClusterTransaction): Promise<void> {
    if (commit.moved.length > 0 && (await cluster.announce(() => commit.stateChanges())))
      commit.hints.add("states");
    const changes = this.#wantsStates ? await cluster.takeAnnounced() : [];
    if (changes.length > 0) commit.outbox.toServer(() => ({ kind: "states", changes }));
  }
}

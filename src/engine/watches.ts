import { isFinal, type JobRow } from "../model/job.js";
import type { Interest, WatchMessage } from "../model/server-messages.js";
import type { Commit } from "./commit.js";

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
    if (this.#wantsStates && commit.moved.size > 0) {
      commit.outbox.toServer(() => ({ kind: "states", changes: commit.stateChanges() }));
    }
    if (this.#interests.size === 0 && this.#unchecked.size === 0) return;
    for (const { row } of commit.moved) if (isFinal(row.state)) this.recheck(row.id);

    const ids = [...this.#unchecked].filter((id) => this.#interests.has(id));
    this.#unchecked.clear();
    const inMemory = (id: string): JobRow | undefined =>
      (commit.jobs.get(id) ?? commit.node.runs.job(id))?.row;
    const toRead = ids.filter((id) => !inMemory(id));
    const read = new Map(
      (toRead.length > 0 ? await commit.store.read(toRead) : []).map((row) => [row.id, row]),
    );

    for (const id of ids) {
      const row = inMemory(id) ?? read.get(id);
      if (!row) commit.outbox.toServer(() => ({ kind: "gone", id }));
      else if (isFinal(row.state)) commit.outbox.toServer(() => ({ kind: "ended", row }));
      else if (this.wantsEvents(id))
        commit.outbox.toServer(() => ({ kind: "advanced", id, lastSeq: row.lastSeq }));
    }
  }
}

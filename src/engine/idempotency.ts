import { jobNotFound, StepwellError } from "../model/errors.js";
import type { JobRow } from "../model/job.js";
import type { Command, Idempotency } from "../model/messages/server.js";
import type { IdempotencyRecord } from "../store/store.js";
import type { Commit } from "./commit.js";

/** The idempotency keys of one commit's commands: those stored before, and those that it adds. */
export class IdempotencyKeys {
  readonly #commit: Commit;
  readonly #known: Map<string, IdempotencyRecord>;

  /** Locks and reads the keys that the commands carry, and locks `uniqueKeys`. Call it before any other lock. */
  static async lock(commit: Commit, commands: Command[], uniqueKeys: string[]): Promise<IdempotencyKeys> {
    const keys = new Set<string>();
    const add = (idempotency: Idempotency | undefined): void => {
      if (idempotency) keys.add(idempotency.key).add(idempotency.formerKey ?? idempotency.key);
    };
    for (const command of commands) {
      if ("idempotency" in command) add(command.idempotency);
      else if (command.kind === "admitStored")
        for (const { idempotency } of command.submissions) add(idempotency);
    }
    const needsLock = keys.size + uniqueKeys.length > 0;
    return new IdempotencyKeys(
      commit,
      needsLock ? await commit.tx.lockIdempotencyKeys([...keys], uniqueKeys) : [],
    );
  }

  private constructor(commit: Commit, stored: IdempotencyRecord[]) {
    this.#commit = commit;
    this.#known = new Map(stored.map((each) => [each.key, each]));
  }

  /** Gives what is stored under the key, whatever its body was. */
  find({ key, formerKey }: Idempotency): IdempotencyRecord | undefined {
    return this.#known.get(formerKey ?? key) ?? this.#known.get(key);
  }

  /** Gives the job ids of the earlier request with this key, if there is one. Throws if that had another body. */
  earlier(idempotency: Idempotency | undefined): string[] | undefined {
    const first = idempotency && this.find(idempotency);
    if (!first || first.fingerprint === idempotency.fingerprint) return first?.jobIds;
    throw new StepwellError(
      "idempotency_mismatch",
      "This Idempotency-Key was used with another body. Send the same body, or use a new key.",
    );
  }

  /** Gives the job of the earlier request with this key. If there is none, it has `make` give one, and remembers that. */
  async once(idempotency: Idempotency | undefined, make: () => Promise<JobRow>): Promise<JobRow> {
    const [earlier] = this.earlier(idempotency) ?? [];
    if (earlier === undefined) {
      const row = await make();
      if (idempotency) this.remember(idempotency, [row.id]);
      return row;
    }
    const [row] = await this.#commit.readJobs([earlier]);
    if (!row) throw jobNotFound(earlier);
    return row;
  }

  /** Stores the key with its jobs. Later commands of this commit see it too. */
  remember({ key, fingerprint }: Idempotency, jobIds: string[]): void {
    const remembered = { key, fingerprint, jobIds };
    this.#known.set(key, remembered);
    this.#commit.changes.idempotencyKeys.push(remembered);
  }
}

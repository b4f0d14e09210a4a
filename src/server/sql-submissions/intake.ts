import { setTimeout as sleep, setImmediate as yieldToEventLoop } from "node:timers/promises";
import { StepwellError } from "../../model/errors.js";
import { aliasOf, JOB_ID, mayBeFromSql } from "../../model/job-id.js";
import type { CheckedSubmission } from "../../model/messages/server.js";
import type { Log } from "../../platform/log.js";
import type { StoredSubmissions } from "../../store/cluster.js";
import { SMALL_BYTES } from "../bodies.js";
import { type Checker, checkStored } from "./check.js";

const BATCH = 500;
const RECHECK_MS = 25;
const MAX_RECHECKS = 200;

/**
 * Takes in what applications have committed with the SQL function `submit`. It runs on the HTTP thread, which has the
 * types' schemas. Every node reads the same rows, and the commit that admits one also deletes it.
 */
export class SqlIntake {
  readonly #stored: StoredSubmissions;
  readonly #checker: Checker;
  readonly #log: Log;
  #isPolling = false;

  constructor(stored: StoredSubmissions, checker: Checker, log: Log) {
    this.#stored = stored;
    this.#checker = checker;
    this.#log = log;
  }

  /** Admits what is there, unless it is doing so already. Call it periodically. */
  poll(): void {
    if (this.#isPolling) return;
    this.#isPolling = true;
    this.#admitAll()
      // They stay in the store, and the engine says what is wrong with it.
      .catch((err: unknown) => this.#log("debug", "No stored submissions were admitted", { err }))
      .finally(() => {
        this.#isPolling = false;
      });
  }

  /** Gives the id of the job that `id` leads to. It waits for the admission of a submission that was just committed. */
  async resolve(id: string): Promise<string> {
    if (!mayBeFromSql(id) || !JOB_ID.test(id)) return id;
    for (let tries = 0; tries < MAX_RECHECKS && this.#checker.core.phase === "running"; tries++) {
      const { isWaiting, jobId } = await this.#stored.find(id, aliasOf(id));
      if (!isWaiting) return jobId ?? id;
      this.poll();
      await sleep(RECHECK_MS);
    }
    throw new StepwellError(
      "unavailable",
      "The submission is stored, but has no job yet; try again shortly.",
    );
  }

  async #admitAll(): Promise<void> {
    const { core } = this.#checker;
    while (core.phase === "running") {
      const submissions: CheckedSubmission[] = [];
      let length = 0;
      for (const stored of await this.#stored.oldest(BATCH, this.#typesOfOtherNodes())) {
        submissions.push(await checkStored(stored, this.#checker));
        length += stored.body?.length ?? 0;
        if (length < SMALL_BYTES) continue;
        length = 0;
        await yieldToEventLoop();
      }
      if (submissions.length === 0 || (await core.engine.request("admitStored", { submissions })) === 0)
        return;
    }
  }

  /** During a deploy, an application may submit what only the newer nodes can check. That is left to them. */
  #typesOfOtherNodes(): string[] {
    return [...this.#checker.core.types.values()]
      .filter(({ versions, elsewhere = [] }) => Math.max(0, ...elsewhere) > Math.max(0, ...versions))
      .map(({ name }) => name);
  }
}

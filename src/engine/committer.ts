// Makes commits, and recovers from those that fail.
//
// A failed commit may or may not have taken place. Its number tells, once the store can be asked. If it has, its outbox
// is released late. If not, its changes to memory are undone and its input goes into the next commit. Either way the
// coroutine threads notice only a late receipt, and their tasks go on. The runs are dropped only when other nodes may
// take them over, when the store has lost commits, or when no commit has succeeded for as long as a lease.
import { messageOf } from "../model/errors.js";
import type { Command, EngineToServer, ServerToEngine } from "../model/messages/server.js";
import type { Channel } from "../platform/channel.js";
import { JOB_TAKEN_OVER, LeaseLost, type Store, type Transaction } from "../store/store.js";
import { hintOf } from "./cluster/hints.js";
import { Commit } from "./commit.js";
import { CommitInput } from "./commit-input.js";
import type { EngineDeps } from "./deps.js";
import { NodeSession } from "./node-session.js";
import { Pipeline } from "./pipeline.js";
import type { RunnerThread } from "./runs.js";

const PAUSE_AFTER_FAILURE_MS = 250;
const RELOAD_BATCH = 1000;

/** One try at a commit. */
interface Attempt {
  readonly input: CommitInput;
  /** For each thread that is owed a receipt, how many of its messages the commit covers. */
  readonly receipts: { thread: RunnerThread; messages: number }[];
  readonly began: number;
  commit?: Commit;
}

/** The failures since the last good commit. Its times are monotonic. */
interface Outage {
  readonly since: number;
  retryAt: number;
  /** Whether clients have been told. The first failure is retried at once, and may pass unseen. */
  isReported: boolean;
}

/** Turns the engine's input into commits, one at a time. */
export class Committer {
  /** What has arrived, and is for the next commit. */
  input = new CommitInput();
  readonly #deps: EngineDeps;
  readonly #store: Store;
  readonly #server: Channel<EngineToServer, ServerToEngine>;
  #pipeline: Pipeline;
  #postponed: Command[] = [];
  /** The attempt that is under way, or that has failed and is not yet known to have taken place or not. */
  #open: Attempt | undefined;
  #outage: Outage | undefined;
  #hasLeaseEnded = false;

  constructor(deps: EngineDeps, store: Store, server: Channel<EngineToServer, ServerToEngine>) {
    this.#deps = deps;
    this.#store = store;
    this.#server = server;
    this.#pipeline = new Pipeline(new NodeSession(deps));
  }

  /** The current session. */
  get node(): NodeSession {
    return this.#pipeline.node;
  }

  /** Whether all that has arrived has been stored or refused. */
  get isDrained(): boolean {
    return this.input.isEmpty && this.#postponed.length === 0 && (this.#open?.input.isEmpty ?? true);
  }

  /** Set if the next call of `step` is due after this delay, whatever else has arrived or is due. */
  get pauseMs(): number | undefined {
    if (this.#hasLeaseEnded) return 0;
    return this.#outage && Math.max(this.#outage.retryAt - this.#deps.clock.monotonic(), 0);
  }

  /** Aborts all tasks now, since other nodes may start them. The next `step` joins the store anew. */
  endLease(): void {
    this.#hasLeaseEnded = true;
    this.#dropRuns();
    this.#flushChannels();
  }

  /** Makes the next commit, or after a failure finds out what has become of the last. It never rejects. */
  async step(): Promise<void> {
    const waiting = this.input.commands.length;
    if (this.#hasLeaseEnded) this.#rejoinAfter(leaseEnded(), waiting);
    else {
      try {
        await (this.#open ? this.#resolve(this.#open) : this.#attempt());
        if (this.#hasLeaseEnded) this.#rejoinAfter(leaseEnded(), 0);
      } catch (error) {
        this.#onFailure(error, waiting);
      }
    }
    this.#flushChannels();
  }

  async #attempt(): Promise<void> {
    const { node } = this;
    const { input } = this;
    input.commands.unshift(...this.#postponed.splice(0));
    this.input = input.cut();
    const receipts = [...input.reporters].map((thread) => ({ thread, messages: thread.messagesTaken }));
    const attempt: Attempt = { input, receipts, began: performance.now() };
    this.#open = attempt;
    const commit = await this.#store.transact(node.id, async (tx) => {
      // The number is checked after the work, which then need not wait a round trip, and still before the COMMIT.
      const stored = tx.lastCommit();
      stored.catch(() => {});
      attempt.commit = new Commit(this.#deps, node, tx, this.#deps.clock.now());
      await this.#pipeline.fill(attempt.commit, input);
      checkNumber(await stored, node.lastCommit);
      return attempt.commit;
    });
    await this.#release(attempt, commit);
  }

  /** Lets out all that a commit which is on disk has to say. */
  async #release({ receipts, began }: Attempt, commit: Commit): Promise<void> {
    const { meters, types, log } = this.#deps;
    this.#open = undefined;
    this.#postponed = commit.postponed;
    commit.node.lastCommit = commit.number ?? commit.node.lastCommit;
    commit.node.runs.keepChanges();
    if (commit.hasWritten) {
      commit.count("commits");
      meters.durations.commit.record(performance.now() - began);
    }
    await types.publish();
    if (this.#outage?.isReported) {
      log("info", "The store is back");
      commit.node.presentSince = this.#deps.clock.now();
      this.#server.send({ kind: "storeHealth", healthy: true });
    }
    this.#outage = undefined;
    commit.outbox.release(this.#server, meters);
    const hint = hintOf(commit);
    if (hint) this.#store.link?.send(hint);
    for (const { thread, messages } of receipts) thread.channel.send({ kind: "stored", messages });
  }

  async #resolve(attempt: Attempt): Promise<void> {
    const { node } = this;
    const { commit } = attempt;
    const hasTakenPlace = await this.#store.transact(node.id, async (tx) => {
      const stored = await tx.lastCommit();
      const isThere = stored === commit?.number;
      if (!isThere) {
        checkNumber(stored, node.lastCommit);
        await this.#restoreRuns(tx);
      }
      // A write, so that this waits for a standby as the commit itself would have.
      await tx.numberCommit(stored);
      return isThere;
    });
    if (commit && hasTakenPlace) {
      await this.#release(attempt, commit);
      // What has come in meanwhile, such as new watchers, needs a commit of its own.
      node.recheckStore();
      return;
    }
    this.#open = undefined;
    this.input.restore(attempt.input);
    this.#replaceSession(true);
  }

  /** Puts the runs and their rows back as they were after the last good commit. */
  async #restoreRuns(tx: Transaction): Promise<void> {
    const { runs, id } = this.node;
    runs.undoChanges();
    const all = runs.all();
    for (let first = 0; first < all.length; first += RELOAD_BATCH) {
      const some = all.slice(first, first + RELOAD_BATCH);
      const rows = new Map(
        (await tx.readJobs(some.map(({ job }) => job.row.id))).map((row) => [row.id, row]),
      );
      for (const run of some) {
        const row = rows.get(run.job.row.id);
        if (row?.owner !== id) throw new LeaseLost(JOB_TAKEN_OVER);
        runs.reload(run, row, this.#deps.clock.now());
      }
    }
  }

  /** `waiting` is how many commands there were when the failed step began. */
  #onFailure(error: unknown, waiting: number): void {
    const { clock, meters, settings, log } = this.#deps;
    const now = clock.monotonic();
    meters.counters.failedCommits.increment();
    const isTooLate =
      now >= (this.#outage?.since ?? now) + settings.leaseMs ||
      clock.now() >= (this.node.drainBy ?? Infinity);
    if (error instanceof LeaseLost || this.#hasLeaseEnded || this.node.lastCommit === 0 || isTooLate) {
      this.#rejoinAfter(this.#hasLeaseEnded ? leaseEnded() : error, waiting);
    } else if (this.#outage) this.#refuse(error, waiting);
    else {
      log("warn", "A commit failed, and is tried again", { err: error });
      this.#outage = { since: now, retryAt: now, isReported: false };
    }
  }

  /** Refuses the commands that have waited through a failure, and pauses. */
  #refuse(error: unknown, waiting: number): void {
    const { clock, log } = this.#deps;
    if (!this.#outage?.isReported) {
      log("error", "A commit failed; writes are refused until one succeeds", { err: error });
      this.#server.send({ kind: "storeHealth", healthy: false });
    }
    const now = clock.monotonic();
    this.#outage = {
      since: this.#outage?.since ?? now,
      retryAt: now + PAUSE_AFTER_FAILURE_MS,
      isReported: true,
    };
    // Not only the commit's own, or a long queue of them would wait out one pause after another.
    const tried = this.#open?.input.commands.splice(0) ?? [];
    const commands = [...tried, ...this.#postponed.splice(0), ...this.input.commands.splice(0, waiting)];
    const message = `The store could not commit (${messageOf(error)}); try again shortly.`;
    for (const { request } of commands)
      this.#server.send({ kind: "refusal", request, code: "unavailable", message });
  }

  /** Gives up the runs and the session's id. Their jobs are recovered as after a crash. */
  #rejoinAfter(error: unknown, waiting: number): void {
    this.#refuse(error, waiting);
    this.#store.link?.stopRenewing();
    this.#dropRuns();
    for (const thread of this.#deps.threads) thread.runs = 0;
    this.#open = undefined;
    this.#hasLeaseEnded = false;
    this.#replaceSession(false);
  }

  #dropRuns(): void {
    for (const { channel } of this.#deps.threads) channel.send({ kind: "dropAll" });
  }

  #replaceSession(keepsRuns: boolean): void {
    this.#pipeline = new Pipeline(new NodeSession(this.#deps, this.node, keepsRuns));
    this.#deps.watches.recheckAll();
  }

  #flushChannels(): void {
    // Responses first: a client's next request takes longer to come back than a thread's next report.
    this.#server.flush();
    for (const { channel } of this.#deps.threads) channel.flush();
  }
}

function leaseEnded(): LeaseLost {
  return new LeaseLost("This node's lease has run out, so other nodes may have taken over its jobs.");
}

/** After a failover to a standby that lagged, nothing that the node remembers of its jobs can be trusted. */
function checkNumber(stored: number, expected: number): void {
  if (stored === expected) return;
  throw new LeaseLost(
    `The store has gone back in time: it has ${stored} of this node's ${expected} commits.`,
  );
}

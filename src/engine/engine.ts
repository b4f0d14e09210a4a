import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { messageOf } from "../model/errors.js";
import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { Command, EngineToServer, ServerToEngine } from "../model/messages/server.js";
import type { ThreadDeath } from "../model/suspicion.js";
import type { Channel } from "../platform/channel.js";
import { Alarm } from "../platform/clock.js";
import type { Hint } from "../store/cluster.js";
import type { Store } from "../store/store.js";
import { afterThreadLoss } from "./blame.js";
import { hintOf, ReceivedHints } from "./cluster/hints.js";
import { runCommands } from "./commands/run-commands.js";
import { Commit } from "./commit.js";
import { CommitInput } from "./commit-input.js";
import type { EngineDeps } from "./deps.js";
import { Dispatcher } from "./flow/dispatcher.js";
import { IdempotencyKeys } from "./idempotency.js";
import { deliverJobMessages } from "./job-messages.js";
import { Maintenance } from "./maintenance/maintenance.js";
import { NodeSession } from "./node-session.js";
import { takeReport } from "./reports.js";
import type { RunnerThread } from "./runs.js";
import { addWatchUpdates } from "./watch-updates.js";
import { Watches } from "./watches.js";
import { WebhookSender } from "./webhooks/sender.js";

const PAUSE_AFTER_FAILURE_MS = 250;

export interface EngineOptions extends Omit<EngineDeps, "threads" | "watches" | "webhookSender"> {
  store: Store;
  server: Channel<EngineToServer, ServerToEngine>;
}

/**
 * The commit loop, and a node's only writer. It takes what has arrived into one transaction, commits, and only then
 * responds. What arrives meanwhile is the next batch, so batches grow with the load and an idle engine responds at
 * once.
 */
export class Engine {
  readonly #options: EngineOptions;
  readonly #threads = new Set<RunnerThread>();
  readonly #deps: EngineDeps;
  readonly #alarm: Alarm;
  readonly #hints = new ReceivedHints();
  #node: NodeSession;
  #maintenance = new Maintenance();
  #dispatcher = new Dispatcher();
  #input = new CommitInput();
  #phase: "created" | "idle" | "working" | "stopped" = "created";
  /** Set while the last commit has failed. */
  #retryAt: number | undefined;
  #onStopped: (() => void) | undefined;

  constructor(options: EngineOptions) {
    this.#options = options;
    const webhookSender = new WebhookSender(options.settings.webhooks, options.clock, () => {
      this.#node.wake("webhooks");
      this.#work();
    });
    this.#deps = { ...options, webhookSender, threads: this.#threads, watches: new Watches() };
    this.#node = new NodeSession(this.#deps);
    this.#alarm = new Alarm(options.clock, () => this.#work());
    options.server.listen((message) => {
      if (message.kind === "watch" || message.kind === "watchStates") this.#input.watches.push(message);
      else this.#input.commands.push(message);
      this.#work();
    });
  }

  /** Whether it has nothing to do until a message or an alarm comes. */
  get isIdle(): boolean {
    return this.#phase !== "working";
  }

  /** Starts the commit loop. Its first commit joins the store and recovers unfinished jobs. */
  start(): void {
    this.#phase = "idle";
    this.#options.store.link?.listen((hint) => this.#onHint(hint));
    this.#work();
  }

  /** Gives the engine a coroutine thread, and returns what to call when that thread is gone. */
  attach(
    channel: Channel<EngineToRunner, RunnerToEngine>,
    isQuarantine = false,
  ): (death?: ThreadDeath) => void {
    const thread: RunnerThread = { channel, messagesTaken: 0, runs: 0, loads: 0, isQuarantine };
    this.#threads.add(thread);
    channel.listen((report) => {
      thread.messagesTaken++;
      this.#input.reports.push(report);
      // Only a record is ever waited for, and a receipt for anything else would wake the thread for nothing.
      if (report.kind === "record") this.#input.reporters.add(thread);
      this.#work();
    });
    this.#node.wake("dispatcher");
    this.#work();
    if (isQuarantine) this.#node.wake("quarantine");
    return (death) => {
      channel.poll();
      this.#input.lostThreads.push({ thread, death });
      this.#work();
    };
  }

  /** Checks the store for what other nodes have changed. On a shared store, call it periodically. */
  poll(): void {
    this.#onHint({ about: ["all"], jobs: [] });
  }

  /** Wakes the task that deletes finished jobs older than `--retain`. Call it periodically. */
  removeExpiredJobs(): void {
    this.#node.wake("retention");
    this.#work();
  }

  /** Starts nothing more, gives the tasks in flight `graceMs` to finish, and hands every job back to the store. */
  stop(graceMs: number): Promise<void> {
    if (this.#phase === "created") return Promise.resolve();
    this.#node.drainBy = this.#options.clock.now() + graceMs;
    this.#node.wake("peers");
    this.#node.wake("eviction");
    this.#node.wake("webhooks");
    this.#work();
    return new Promise((resolve) => {
      this.#onStopped = resolve;
    });
  }

  #onHint(hint: Hint): void {
    this.#hints.add(hint, this.#node, this.#deps.watches);
    if (!this.#hints.isEmpty) this.#work();
  }

  #work(): void {
    if (this.#phase !== "idle") return;
    this.#phase = "working";
    void this.#commitUntilIdle();
  }

  async #commitUntilIdle(): Promise<void> {
    const { clock, server } = this.#options;
    for (;;) {
      // SQLite commits synchronously, so this is where timers and other threads' messages get to run.
      await yieldToEventLoop();
      server.poll();
      for (const { channel } of this.#threads) channel.poll();

      const { webhookSender } = this.#deps;
      const awaitsWebhooks = webhookSender.attempts.size > 0 && clock.now() < (this.#node.drainBy ?? 0);
      if (this.#onStopped && this.#node.runs.count === 0 && this.#input.isEmpty && !awaitsWebhooks) {
        void webhookSender.close();
        this.#phase = "stopped";
        this.#alarm.set(Infinity);
        this.#onStopped();
        return;
      }
      const dueAt = this.#retryAt ?? (this.#input.isEmpty && this.#hints.isEmpty ? this.#node.nextDueAt : 0);
      if (dueAt > clock.now()) {
        this.#phase = "idle";
        this.#alarm.set(dueAt);
        return;
      }
      await this.#commit();
    }
  }

  async #commit(): Promise<void> {
    const { store, clock, server, meters, types } = this.#options;
    const input = this.#input;
    this.#input = input.cut();
    const deferred = this.#input.commands.length;
    const receipts = [...input.reporters].map(({ channel, messagesTaken }) => ({
      channel,
      messages: messagesTaken,
    }));
    for (const { thread } of input.lostThreads) this.#threads.delete(thread);
    for (const message of input.watches) {
      this.#deps.watches.take(message);
      if (message.kind === "watchStates") this.#node.wake("peers");
    }
    this.#hints.applyTo(this.#node, this.#deps.watches);

    const began = performance.now();
    const commit = await store
      .transact(this.#node.id, (transaction) =>
        this.#fill(new Commit(this.#deps, this.#node, transaction, clock.now()), input),
      )
      // Deferred commands are refused too. In an outage a long queue of them would wait out one pause after another.
      .catch((error: unknown) =>
        this.#restartSession(error, [...input.commands, ...this.#input.commands.splice(0, deferred)]),
      );
    if (commit) {
      if (commit.hasWritten) {
        commit.count("commits");
        meters.durations.commit.record(performance.now() - began);
      }
      await types.publish();
      this.#setHealthy();
      commit.outbox.release(server, meters);
      const hint = hintOf(commit);
      if (hint) store.link?.send(hint);
    }

    // Receipts go out after a failed commit too, though nothing was stored. That is safe only because `dropAll` has
    // gone down the same channel first, so no run is left to act on one. `EngineLink.confirm` is the other end.
    for (const { channel, messages } of receipts) channel.send({ kind: "stored", messages });
    // Responses first: a client's next request takes longer to come back than a thread's next report.
    server.flush();
    for (const { channel } of this.#threads) channel.flush();
  }

  async #fill(commit: Commit, input: CommitInput): Promise<Commit> {
    for (const report of input.reports) takeReport(commit, report);
    for (const { thread, death } of input.lostThreads) afterThreadLoss(commit, thread, death);
    // Every node takes its locks in one order, and those on idempotency keys come first.
    const keys = await IdempotencyKeys.lock(commit, input.commands);
    await this.#maintenance.runDue(commit);
    if (input.commands.length > 0) await runCommands(commit, input.commands, keys);
    await deliverJobMessages(commit);
    await this.#dispatcher.run(commit);
    await commit.flush();
    await addWatchUpdates(commit);
    return commit;
  }

  #setHealthy(): void {
    if (this.#retryAt === undefined) return;
    this.#retryAt = undefined;
    this.#options.log("info", "The store is back");
    this.#options.server.send({ kind: "storeHealth", healthy: true });
  }

  /** Refuses the commands, drops all runs and starts a new session, since a failed commit may or may not be stored. */
  #restartSession(error: unknown, commands: Command[]): undefined {
    const { clock, server, meters, log } = this.#options;
    meters.counters.failedCommits.increment();
    if (this.#retryAt === undefined) {
      log("error", "A commit failed; writes are refused until one succeeds", { err: error });
      server.send({ kind: "storeHealth", healthy: false });
    }
    const message = `The store could not commit (${messageOf(error)}); try again shortly.`;
    for (const { request } of commands)
      server.send({ kind: "refusal", request, code: "unavailable", message });
    for (const thread of this.#threads) {
      thread.channel.send({ kind: "dropAll" });
      thread.runs = 0;
    }
    this.#node = new NodeSession(this.#deps, this.#node);
    this.#maintenance = new Maintenance();
    this.#dispatcher = new Dispatcher();
    this.#deps.watches.recheckAll();
    this.#retryAt = clock.now() + PAUSE_AFTER_FAILURE_MS;
  }
}

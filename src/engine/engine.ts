import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { EngineToRunner, RunnerToEngine } from "../model/messages/runner.js";
import type { EngineToServer, ServerToEngine, WatchMessage } from "../model/messages/server.js";
import type { ThreadDeath } from "../model/suspicion.js";
import type { Channel } from "../platform/channel.js";
import { Alarm, type CancelAlarm } from "../platform/clock.js";
import type { Hint } from "../store/cluster.js";
import type { Store } from "../store/store.js";
import { ReceivedHints } from "./cluster/hints.js";
import { Committer } from "./committer.js";
import type { EngineDeps } from "./deps.js";
import { FailureLog } from "./failure-log.js";
import type { RunnerThread } from "./runs.js";
import { Watches } from "./watches.js";
import { WebhookSender } from "./webhooks/sender.js";

/** A clock that goes back by more than this has been set. */
const CLOCK_STEP_MS = 1000;

const STALL_MS = 2000;

export interface EngineOptions
  extends Omit<EngineDeps, "threads" | "watches" | "webhookSender" | "failureLog" | "startedAt"> {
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
  readonly #committer: Committer;
  #phase: "created" | "idle" | "working" | "stopped" = "created";
  /** The time when the clock was last checked. */
  #lastNow = 0;
  #lastBeatAt = Infinity;
  #wasClockSetBack = false;
  /** Cancels the delay that ends the pause after a failed commit. */
  #cancelPause: CancelAlarm | undefined;
  #onStopped: (() => void) | undefined;

  constructor(options: EngineOptions) {
    this.#options = options;
    const webhookSender = new WebhookSender(options.settings.webhooks, options.clock, () => {
      this.#committer.node.wake("webhooks");
      this.#work();
    });
    this.#deps = {
      ...options,
      webhookSender,
      threads: this.#threads,
      watches: new Watches(),
      failureLog: new FailureLog(options.clock, options.log),
      startedAt: options.clock.now(),
    };
    this.#committer = new Committer(this.#deps, options.store, options.server);
    this.#alarm = new Alarm(options.clock, () => this.#work());
    options.server.listen((message) => {
      if (message.kind === "watch" || message.kind === "watchStates") this.#onWatch(message);
      else this.#committer.input.commands.push(message);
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
    this.#options.store.link?.onLeaseEnd(() => {
      this.#committer.endLease();
      this.#work();
    });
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
      this.#committer.input.reports.push(report);
      // Only these are ever waited for, and a receipt for anything else would wake the thread for nothing.
      if (report.kind === "record" || report.kind === "chunks") this.#committer.input.reporters.add(thread);
      this.#work();
    });
    this.#committer.node.wake("dispatcher");
    this.#work();
    if (isQuarantine) this.#committer.node.wake("quarantine");
    return (death) => {
      channel.poll();
      this.#committer.input.lostThreads.push({ thread, death });
      this.#work();
    };
  }

  /** Checks the store for what other nodes have changed. On a shared store, call it periodically. */
  poll(): void {
    this.#onHint({ about: ["all"], jobs: [] });
  }

  /** Wakes the task that deletes finished jobs older than `--retain`. Call it periodically. */
  removeExpiredJobs(): void {
    this.#committer.node.wake("retention");
    this.#work();
  }

  /** Like `checkClock`. Call it every second or never: a longer gap then means that the process was frozen. */
  beat(): void {
    this.checkClock();
    this.#lastBeatAt = this.#lastNow;
  }

  /** Makes a commit if the clock has been set back, and otherwise does nothing. Call it periodically. */
  checkClock(): void {
    const now = this.#options.clock.now();
    if (now > this.#lastBeatAt + STALL_MS) this.#committer.node.presentSince = now;
    if (now < this.#lastNow - CLOCK_STEP_MS) this.#wasClockSetBack = true;
    this.#lastNow = now;
    if (this.#wasClockSetBack) this.#work();
  }

  /** Starts nothing more, gives the tasks in flight `graceMs` to finish, and hands every job back to the store. */
  stop(graceMs: number): Promise<void> {
    if (this.#phase === "created") return Promise.resolve();
    this.#committer.node.drainBy = this.#options.clock.now() + graceMs;
    this.#committer.node.wake("peers");
    this.#committer.node.wake("eviction");
    this.#committer.node.wake("webhooks");
    this.#work();
    return new Promise((resolve) => {
      this.#onStopped = resolve;
    });
  }

  /**
   * A watch for events must begin between commits. One for a job's end may begin at any time, and if the job is in memory
   * it needs no commit at all. That spares a request with `?wait` two transactions.
   */
  #onWatch(message: WatchMessage): void {
    const { input, node } = this.#committer;
    if (
      message.kind !== "watch" ||
      message.interest === "events" ||
      message.wantsStream ||
      input.watches.length > 0
    )
      input.watches.push(message);
    else this.#deps.watches.take(message, node.runs.job(message.id) === undefined);
  }

  #onHint(hint: Hint): void {
    this.#hints.add(hint, this.#committer.node, this.#deps.watches);
    if (!this.#hints.isEmpty) this.#work();
  }

  #work(): void {
    if (this.#phase !== "idle") return;
    this.#phase = "working";
    this.#cancelPause?.();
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
      const awaitsWebhooks =
        webhookSender.attempts.size > 0 && clock.now() < (this.#committer.node.drainBy ?? 0);
      // One more commit stores it, unless the store is out of reach.
      const awaitsHistory = !this.#deps.meters.history.isEmpty && this.#committer.pauseMs === undefined;
      if (
        this.#onStopped &&
        !awaitsHistory &&
        this.#committer.node.runs.count === 0 &&
        this.#committer.isDrained &&
        !awaitsWebhooks
      ) {
        void webhookSender.close();
        this.#deps.failureLog.flush();
        this.#phase = "stopped";
        this.#alarm.set(Infinity);
        this.#onStopped();
        return;
      }
      if (this.#sleepUntilDue()) {
        this.#phase = "idle";
        return;
      }
      this.#prepareCommit();
      await this.#committer.step();
    }
  }

  /** Arranges to be woken when the next commit is due. Gives false if that is now. */
  #sleepUntilDue(): boolean {
    const { clock } = this.#options;
    const { pauseMs, input, node } = this.#committer;
    if (pauseMs === 0) return false;
    if (pauseMs !== undefined) {
      this.#alarm.set(Infinity);
      this.#cancelPause = clock.after(pauseMs, () => this.#work());
      return true;
    }
    const { nextDueAt } = node;
    const hasNews = !input.isEmpty || !this.#hints.isEmpty || this.#deps.watches.hasUnchecked;
    if (hasNews || this.#wasClockSetBack || nextDueAt <= clock.now()) return false;
    this.#alarm.set(nextDueAt);
    return true;
  }

  /** Applies what has arrived for the engine's own memory, which no commit may see change under it. */
  #prepareCommit(): void {
    const { input, node } = this.#committer;
    const { watches } = this.#deps;
    for (const { thread } of input.lostThreads) this.#threads.delete(thread);
    for (const message of input.watches.splice(0)) {
      watches.take(message);
      if (message.kind === "watchStates") node.wake("peers");
    }
    this.#hints.applyTo(node, watches);
    this.checkClock();
    if (this.#wasClockSetBack) node.recheckTimes();
    this.#wasClockSetBack = false;
  }
}

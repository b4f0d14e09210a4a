import { Nap } from "../concurrency/coroutines/nap.js";
import { Coroutine, Step as CoroutineStep, invokeTaskAndWait, type Steps } from "../concurrency/index.js";
import { CancelledError } from "../model/errors.js";
import { gapEvent } from "../model/event.js";
import type { Answer } from "../model/messages/calls.js";
import type { MessageEvent } from "../model/messages/job.js";
import type { JournalEntry, Load, PermitAnswer } from "../model/messages/runner.js";
import { encodeError } from "../model/stored-error.js";
import type { TicketRequest } from "../model/ticket.js";
import { summarizeWaits } from "../model/wait.js";
import { Alarm } from "../platform/clock.js";
import { Caller } from "./caller.js";
import { Context } from "./context.js";
import type { EngineLink } from "./engine-link.js";
import { Inbox } from "./inbox.js";
import { JobLifecycle } from "./job-lifecycle.js";
import type { JobType } from "./job-type.js";
import { Journal } from "./journal.js";
import { Scheduler } from "./scheduler.js";
import { isPatch } from "./scope.js";
import type { StepRequest } from "./step.js";
import type { BranchState, FinalReport, OpenStep, PendingCall, RunnerDeps, StepHost } from "./step-host.js";

/** After this many ticks of its own scheduler, a job lets the other coroutines run. */
const MAX_TICKS_AT_ONCE = 100;
/** A job that has sent this much text which is not yet stored waits, so that it cannot outrun the disk. */
const MAX_UNSTORED = 256 * 1024;
const EVENT_OVERHEAD = 100;

/** Whether an event tells a replay how far the job has come. A retry of the job drops attempts that were repeated. */
function marksPoint({ event, step, task }: JournalEntry): boolean {
  return event === "cancelling" || (step !== "" && !task?.willRetry && !isPatch(step));
}

/** What a run needs of the `Runner` that holds it. */
export interface RunOwner {
  readonly deps: RunnerDeps;
  readonly link: EngineLink;
  readonly onDrop: (run: number) => void;
}

/** The coroutine that drives a job's branches and reports to the engine, for as long as the job is in memory. */
export class Run extends Coroutine implements StepHost {
  readonly deps: RunnerDeps;
  readonly load: Load;
  readonly type: JobType;
  readonly journal: Journal;
  readonly scheduler: Scheduler;
  readonly context: Context;
  readonly openSteps = new Set<OpenStep>();
  readonly unusedSteps = new Set<StepRequest>();
  activeTasks = 0;
  hasHandedOn = false;
  isHalting = false;
  streamBytes: number;

  readonly #link: EngineLink;
  readonly #onDrop: (run: number) => void;
  readonly #lifecycle: JobLifecycle;
  #givesWay = false;
  #inbox: Inbox | undefined;
  #caller: Caller | undefined;
  /** By step: those that have asked for permits, and whether they were told to wait. */
  #askers: Map<string, { onAnswer(answer: PermitAnswer): void; isWaiting: boolean }> | undefined;
  #alarm: Alarm | undefined;
  #received = 0;
  /** Set from reporting `waiting` until the engine's `wake`. Meanwhile it holds no slot. */
  #isIdle = false;
  #nap: Nap | undefined;
  #lastMessage = 0;
  #lastResult = 0;
  #unstored = 0;

  constructor({ deps, link, onDrop }: RunOwner, load: Load, type: JobType) {
    super();
    this.deps = deps;
    this.#link = link;
    this.#onDrop = onDrop;
    this.load = load;
    this.type = type;
    this.streamBytes = load.streamBytes ?? 0;
    this.journal = load.journal ? Journal.read(load.journal, this.inbox) : Journal.empty;
    this.scheduler = new Scheduler(deps.clock, this.journal);
    this.context = new Context(this);
    this.#lifecycle = new JobLifecycle(this);
  }

  /** The job messages that no step has taken yet. It is made on first use, since most jobs get none. */
  get inbox(): Inbox {
    this.#inbox ??= new Inbox(this.type.signals);
    return this.#inbox;
  }

  get mayStartWork(): boolean {
    return !this.isHalting && !this.#isIdle;
  }

  /** Runs the scheduler in time slices until the run is dropped. Waits while idle, or too far ahead of the disk. */
  *run(): Steps {
    for (;;) {
      this.deps.tracker.enter(this.load.run);
      const isBusy = this.#runTicks();
      this.deps.tracker.leave();
      if (!isBusy) this.#idle();
      if (this.shouldTerminate) return;
      if (!isBusy) {
        this.#nap ??= new Nap();
        yield this.#nap.step;
      } else if (this.#unstored <= MAX_UNSTORED) yield CoroutineStep.current;
      else {
        yield* invokeTaskAndWait(
          new Promise<void>((resolve) => this.#link.whenStored(this.#lastMessage, resolve)),
        );
        this.#unstored = 0;
      }
    }
  }

  /** Only a bug in the runner gets here. It fails this job, not the thread. */
  override onError(error: unknown): void {
    this.deps.tracker.leave();
    this.leave({ kind: "ended", state: "failed", outcome: encodeError(error) });
  }

  record(entry: JournalEntry): void {
    this.#lastMessage = this.#link.send({ kind: "record", run: this.load.run, ...entry });
    this.#unstored +=
      entry.data.length + ((entry.spawn?.job ?? entry.remote)?.input?.length ?? 0) + EVENT_OVERHEAD;
    const isReport =
      entry.event === "progress" || entry.event === "log" || (entry.event === "began" && entry.step === "");
    const showsGap = this.scheduler.unstoredGap !== undefined && marksPoint(entry);
    if (showsGap) this.scheduler.unstoredGap = undefined;
    if (showsGap || !isReport) this.#lastResult = this.#lastMessage;
  }

  sendChunks(chunks: Parameters<StepHost["sendChunks"]>[0], onStored: () => void): void {
    this.#link.whenStored(this.#link.send({ kind: "chunks", run: this.load.run, ...chunks }), onStored);
  }

  resetChunks(step: string): void {
    this.#link.send({ kind: "resetChunks", run: this.load.run, step });
  }

  askForPermits(request: TicketRequest, onAnswer: (answer: PermitAnswer) => void): void {
    this.#askers ??= new Map();
    this.#askers.set(request.step, { onAnswer, isWaiting: false });
    this.#link.send({ kind: "askPermits", run: this.load.run, ...request });
  }

  /** Takes the engine's word on a step's permits. An `askAgain` may cross the step's own asking, and is then ignored. */
  permits(step: string, answer: PermitAnswer): void {
    if (answer === "askAgain") this.#received++;
    const asker = this.#askers?.get(step);
    if (!asker || (answer === "askAgain" && !asker.isWaiting)) return;
    if (answer === "waiting") asker.isWaiting = true;
    else this.#askers?.delete(step);
    asker.onAnswer(answer);
  }

  dropTicket(step: string, attempt: number): void {
    // The engine takes reports in order, so no worker is stopped before the decision is stored.
    this.#recordGap();
    this.#askers?.delete(step);
    this.#link.send({ kind: "dropTicket", run: this.load.run, step, attempt });
  }

  call(pending: PendingCall): void {
    // The engine takes reports in order, so the call never takes effect before what led to it is stored.
    this.#recordGap();
    this.#caller ??= new Caller(this, (report) =>
      this.#link.send({ kind: "call", run: this.load.run, ...report }),
    );
    this.#caller.call(pending);
  }

  takeAllowance(): boolean {
    if (this.#link.allowance === 0) return false;
    this.#link.allowance--;
    return true;
  }

  /** Takes the engine's answer to a step's call. */
  answer(step: string, answer: Answer): void {
    this.#caller?.receive(step, answer);
  }

  /**
   * The job's own code continues as soon as a result is sent, which lets a last step and the end share a commit. Only
   * tasks have side effects, so only they wait here until every result before them is on disk.
   */
  whenResultsAreStored(proceed: () => void): void {
    this.#link.whenStored(this.#lastResult, proceed);
  }

  trackOutcome(step: string, error: Error | undefined): void {
    this.#lifecycle.trackOutcome(step, error);
  }

  mayEndBehind(branch: BranchState): boolean {
    return this.#lifecycle.mayEndBehind(branch);
  }

  whenCancelIsStored(reason: Error | undefined, proceed: () => void): void {
    if (this.#lifecycle.isRequestedCancel(reason)) proceed();
    else {
      this.#recordGap();
      this.whenResultsAreStored(proceed);
    }
  }

  cancelChild(child: string): void {
    // The engine takes reports in order, so the cancel is never committed before the decision.
    this.#recordGap();
    this.#link.send({ kind: "cancelChild", run: this.load.run, child });
  }

  giveWay(): void {
    this.#givesWay = true;
  }

  notify(): void {
    if (!this.#isIdle) this.#nap?.end();
  }

  /** Puts a job message in the inbox. If the run is idle, it still waits for `wake`. */
  receive(event: MessageEvent): void {
    this.#received++;
    this.inbox.add(event);
  }

  /** Has a `CancelledError` thrown into the job. If the run is idle, it still waits for `wake`. */
  cancel(): void {
    this.#received++;
    this.#lifecycle.cancel();
    this.notify();
  }

  /** Ends the back-offs of its tasks, also of those that its replay has yet to come to. */
  runNow(): void {
    this.#received++;
    this.journal.endBackOffs(this.scheduler.now());
    for (const step of this.openSteps) step.endBackOff?.();
  }

  /** Lets a run that reported `waiting` continue. */
  wake(): void {
    this.#isIdle = false;
    this.notify();
  }

  /** Lets the tasks in flight finish, starts no task, job or timer, and then reports `halted`. */
  halt(): void {
    this.isHalting = true;
    this.notify();
  }

  /**
   * Aborts the tasks and abandons the generators. Unwinding them would run the clean-up of a job that has not ended.
   */
  drop(): void {
    this.shouldTerminate = true;
    this.#alarm?.set(Infinity);
    this.#caller?.close();
    this.#onDrop(this.load.run);
    if (this.openSteps.size === 0) return;
    // Aborting calls the listeners of its tasks' signals, which are the job's code.
    this.deps.tracker.enter(this.load.run);
    for (const step of this.openSteps)
      step.close(false, new CancelledError("The job is leaving this node; it will go on later."));
    this.deps.tracker.leave();
  }

  leave(report: FinalReport): void {
    this.#link.send({ run: this.load.run, ...report });
    this.drop();
  }

  #recordGap(): void {
    const { unstoredGap } = this.scheduler;
    if (unstoredGap !== undefined) this.record(gapEvent(unstoredGap));
  }

  /** Runs the scheduler for one time slice. Gives false if it stopped for lack of anything to do. */
  #runTicks(): boolean {
    this.#givesWay = false;
    for (let ticks = 0; ticks < MAX_TICKS_AT_ONCE; ticks++) {
      if (this.#givesWay || this.#unstored > MAX_UNSTORED || this.shouldTerminate) break;
      if (!this.scheduler.tick()) return false;
    }
    return true;
  }

  #idle(): void {
    const nextTime = this.scheduler.eventQueue.nextTime;
    if (this.activeTasks > 0) {
      if (nextTime !== Infinity) this.#alarm ??= new Alarm(this.deps.clock, () => this.notify());
      this.#alarm?.set(nextTime);
    } else if (this.isHalting) this.leave({ kind: "halted" });
    else {
      this.#isIdle = true;
      this.#alarm?.set(Infinity);
      const waits = summarizeWaits([...this.openSteps].flatMap(({ wait }) => wait ?? []));
      const wakeAt = nextTime === Infinity ? null : nextTime;
      this.#link.send({ kind: "waiting", run: this.load.run, received: this.#received, wakeAt, waits });
    }
  }
}

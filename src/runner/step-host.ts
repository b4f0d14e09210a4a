// All that a branch or a step may use of its run. Steps know this interface and not `Run`, which knows them.

import type { CoroutineThread } from "../concurrency/index.js";
import type { Answer, CallReport } from "../model/messages/calls.js";
import type { Ending, JournalEntry, Load, PermitAnswer, RunnerToEngine } from "../model/messages/runner.js";
import type { TicketRequest } from "../model/ticket.js";
import type { TokenSigner } from "../model/token.js";
import type { Encoded } from "../model/value.js";
import type { Wait } from "../model/wait.js";
import type { Clock } from "../platform/clock.js";
import type { JobContext } from "./definition.js";
import type { Inbox } from "./inbox.js";
import type { JobType, JobTypeSource } from "./job-type.js";
import type { Journal } from "./journal.js";
import type { Pool } from "./pool-call.js";
import type { Scheduler } from "./scheduler.js";
import type { ThreadSetup } from "./setup.js";
import type { SlowTasks } from "./slow-tasks.js";
import type { TaskLoggers } from "./task-log.js";
import type { TaskTracer } from "./task-tracer.js";
import type { Tracker } from "./tracker.js";

/** What the runs of one thread share. */
export interface RunnerDeps {
  readonly catalog: JobTypeSource;
  readonly clock: Clock;
  readonly thread: CoroutineThread;
  /** Without one, pool tasks run on this thread. */
  readonly pool: Pool | undefined;
  readonly tracker: Tracker;
  readonly slowTasks: SlowTasks;
  /** The application's set-up, with this thread's context. */
  readonly setup?: ThreadSetup;
  readonly loggers: TaskLoggers;
  /** Set while tracing is on. */
  readonly tracer?: TaskTracer;
  /** Where signal URLs begin. Without it, a job can make none. */
  readonly publicUrl?: string;
  /** Signs them. The default is that of a service with no token. */
  readonly signer?: TokenSigner;
  /** Whether the service was asked to stop during an attempt that has just ended, and took this long. */
  readonly overlapsStop?: (durationMs: number) => Promise<boolean>;
}

/** A step that has no outcome yet, as its run sees it. */
export interface OpenStep {
  readonly wait: Wait | undefined;
  /** Stops the step's work. `isCancelled` is false if the job is only leaving memory. */
  close(isCancelled: boolean, reason: Error): void;
  /** Set while it waits for its next attempt. */
  readonly endBackOff?: () => void;
}

/** A step's call to the engine, until it has been answered. */
export interface PendingCall {
  readonly report: CallReport;
  readonly step: { readonly isOpen: boolean; wait: Wait | undefined; soon(action: () => void): void };
  /** Called from the event queue, unless the step has closed. */
  onAnswer(answer: Extract<Answer, { kind: "result" | "refusal" }>): void;
}

/** A branch, as its run sees it. */
export interface BranchState {
  readonly isCleaningUp: boolean;
  readonly scope: { readonly isForked: boolean };
}

/** The last message that a run sends to the engine. */
export type FinalReport =
  | { kind: "halted" }
  | { kind: "uncaughtError"; error?: Encoded }
  | { kind: "codeChanged"; wait: Wait }
  | ({ kind: "ended" } & Ending);

export interface StepHost {
  readonly deps: RunnerDeps;
  readonly load: Load;
  readonly type: JobType;
  readonly journal: Journal;
  readonly scheduler: Scheduler;
  readonly inbox: Inbox;
  /** The `job` that the job's code is given. */
  readonly context: JobContext;
  /** The steps that are waiting for their outcome. */
  readonly openSteps: Set<OpenStep>;
  /** The steps that the job has made and not yet yielded. */
  readonly unusedSteps: Set<{ readonly method: string }>;
  /** Set once the engine wants the run to start nothing new. */
  readonly isHalting: boolean;
  /** How many attempts are running, or will once the results before them are stored. */
  activeTasks: number;
  /** False while it is halting, or has given up its slot. */
  readonly mayStartWork: boolean;
  /** Whether it has come to a step that starts a job of its own type, if only in its replay. */
  hasHandedOn: boolean;

  /** The size of the job's stream, with what is on its way there. */
  streamBytes: number;

  /** Sends an attempt's chunks to the engine. `onStored` is called once they are on disk, or the run is given up. */
  sendChunks(chunks: Omit<RunnerToEngine & { kind: "chunks" }, "kind" | "run">, onStored: () => void): void;
  /** Tells the engine that the chunks of a cancelled step are void. */
  resetChunks(step: string): void;
  /** Asks for an attempt's permits. `onAnswer` is called with the answer, and after `waiting` once more. */
  askForPermits(request: TicketRequest, onAnswer: (answer: PermitAnswer) => void): void;
  /** Tells the engine that an attempt which has a ticket was cancelled. */
  dropTicket(step: string, attempt: number): void;
  /** Sends an event to the engine, to be stored in the job's journal. */
  record(entry: JournalEntry): void;
  /** Asks the engine to do what only it can: see model/messages/calls.ts. */
  call(pending: PendingCall): void;
  /** Takes one from the thread's allowance of jobs that may be started without a call. False if none is left. */
  takeAllowance(): boolean;
  /** Calls `proceed` once every result that was recorded so far is on disk. */
  whenResultsAreStored(proceed: () => void): void;
  /** Calls `proceed` once a replay is sure to cancel a step for this `reason` too, or the thread's runs are given up. */
  whenCancelIsStored(reason: Error | undefined, proceed: () => void): void;
  /** Remembers which step an error came from, so that a retry of the job can resume there. */
  trackOutcome(step: string, error: Error | undefined): void;
  /** Whether the job may be ending without this branch having learnt of it. A retry keeps what such a one stores. */
  mayEndBehind(branch: BranchState): boolean;
  /** Asks the engine to cancel one of the job's children. */
  cancelChild(id: string): void;
  /** Wakes the run to look for work. Call it after giving it some from outside its scheduler. */
  notify(): void;
  /** Lets the thread's other coroutines run before this one continues. */
  giveWay(): void;
  /** Lets the tasks in flight finish, starts no new step, and then hands the job back to the engine. */
  halt(): void;
  /** Ends the run, and reports why to the engine. */
  leave(report: FinalReport): void;
}

// What happened in one simulation, as seen from outside the engine: by the store, the jobs' code and the clients.
// Everything has a `tick`, which puts it in one order whatever the clock does.
import type { StoredEvent } from "../../src/model/event.js";
import type { JobRow } from "../../src/model/job.js";
import type { Need } from "../../src/model/step-limits.js";
import type { Ticket } from "../../src/model/ticket.js";
import type { Job, StreamEntry } from "../../src/model/wire.js";
import type { JobInput } from "./program.js";

/** For each fork that a run has decided, by its node: the branch that won or failed first. */
export type Decisions = Record<string, number>;

export interface SeenEvent extends StoredEvent {
  tick: number;
}

export interface JobRecord {
  readonly id: string;
  readonly input: JobInput;
  readonly tick: number;
  /** The row as the last commit wrote it. */
  row: JobRow;
  readonly events: SeenEvent[];
  /** When the store first showed that it was cancelled or asked to be. */
  cancelledAt?: number;
}

/** One call of a job's `run`. */
export interface RunRecord {
  readonly job: string;
  readonly tick: number;
  /** That of the input which it was given. */
  readonly serial: number | undefined;
  readonly decisions: Decisions;
  /** The steps at which a cancel was thrown, by node, each with what had been decided by then. */
  readonly interruptions: Map<string, { tick: number; decisions: Decisions }>;
  /** For each step that it has come to, by node: whether its branch had seen an error by then. */
  readonly followsError: Map<string, boolean>;
}

/** A reading of the clock. Two can be compared only if it has been set equally often. */
export interface Moment {
  at: number;
  clockSteps: number;
}

/** A worker's hold on a remote task. */
export interface WorkerClaim {
  readonly id: string;
  readonly hasTimeout: boolean;
  /** When it sent each heartbeat that the service took. */
  readonly contacts: (Moment & { tick: number })[];
  /** When it began to send its outcome, or learnt that it had lost the task. */
  endTick?: number;
  /** What it was told of its result. */
  verdict?: "taken" | "refused";
}

export interface TaskCall {
  readonly run: RunRecord;
  readonly node: string;
  readonly key: string;
  readonly attempt: number;
  tick: number;
  began?: Moment;
  /** What it takes of the limits on steps. */
  readonly needs: Need[];
  /** Set for a remote task. */
  readonly claim?: WorkerClaim;
  /** When a task in the node ended, was aborted, or died with it. */
  endTick?: number;
  /** What the run had decided when it made the step. */
  readonly decisions: Decisions;
  /** What it has written to the stream. */
  readonly chunks: string[];
  /** `mayDropRuns` is set if the node was stopping, or had been without its store for a lease. */
  abort?: { tick: number; reason: string; mayDropRuns: boolean };
}

/** A client's command. It has no `answer` if its node died first. */
export interface Request {
  readonly kind: "submit" | "submitKeyed" | "signal" | "cancel" | "pause" | "resume" | "runNow" | "retry";
  readonly job: string;
  /** A signal's body, the id offered for a retry, or a submission's `unique` or `debounce` key. */
  readonly detail?: string;
  readonly serial?: number;
  /** `waitedMs` leaves out the steps of the clock. */
  answer?: { isAccepted: boolean; waitedMs: number };
}

export interface Limits {
  concurrency?: number;
  concurrencyPerKey?: number;
  rateLimit?: { limit: number; per: number };
}

export interface CommitRecord {
  readonly tick: number;
  readonly rows: JobRow[];
  /** The limits that every type had, the node's slots, and how often the clock had been stepped. */
  readonly limits: Limits;
  readonly slots: number;
  readonly clockSteps: number;
}

export class History {
  /** In the order in which they were stored. */
  readonly jobs = new Map<string, JobRecord>();
  readonly commits: CommitRecord[] = [];
  readonly runs: RunRecord[] = [];
  readonly calls: TaskCall[] = [];
  /** Each start of a step with limits, as it was stored. */
  readonly ticketStarts: (Moment & { needs: Need[] })[] = [];
  /** What the store still had at the end. */
  ticketsLeft: Ticket[] = [];
  readonly requests: Request[] = [];
  /** The events that watchers were sent. */
  readonly watched: { job: string; event: SeenEvent }[] = [];
  readonly watchedEntries: { job: string; entry: StreamEntry }[] = [];
  /** Jobs as a client saw them, at moments when the node had nothing to do. */
  readonly views: Job[] = [];
  /** What the store gave at the end, for each job. */
  readonly journals = new Map<string, StoredEvent[]>();
  readonly streams = new Map<string, StreamEntry[]>();
  /** What the engine has logged as an error, but for injected failures, and the wrong results that jobs have got. */
  readonly errors: unknown[] = [];
  /** How often each fault has struck. */
  readonly struck = new Map<string, number>();
  #ticks = 0;

  /** Gives the next number in the order of happenings. */
  tick(): number {
    return ++this.#ticks;
  }

  /** Counts one fault that has struck. */
  count(fault: string): void {
    this.struck.set(fault, (this.struck.get(fault) ?? 0) + 1);
  }

  /** Names a job by its place in the order of storing. Unlike its id, that is the same in each run of a seed. */
  nameOf(id: string): string {
    return `job ${[...this.jobs.keys()].indexOf(id)}`;
  }
}

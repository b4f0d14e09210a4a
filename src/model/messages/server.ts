// The messages between the HTTP thread and the engine.

import type { ProgramUpload } from "../declarations.js";
import type { ErrorCode } from "../errors.js";
import type { EventLines } from "../event.js";
import type { JobRow, JobState, Submission } from "../job.js";
import type { ProgramUpdate } from "../program.js";
import type { Schedule, ScheduleDefinition } from "../schedule/schedule.js";
import type { StepLimit } from "../step-limits.js";
import type { StreamLines } from "../stream.js";
import type { ClaimedTask, ClaimRequest, WorkerNames, WorkerOnQueue, WorkerReport } from "../ticket.js";
import type { Encoded } from "../value.js";
import type { JobMessage } from "./job.js";

export interface Idempotency {
  key: string;
  /** What an earlier release stored for the same header, if that differs. It is looked for first. */
  formerKey?: string;
  /** A hash of the request, to tell a repeat from another request with the same key. */
  fingerprint: string;
}

/** A submission from an application's transaction. With a `refusal`, `job` is only to record it. */
export interface CheckedSubmission {
  job: Submission;
  idempotency?: Idempotency;
  refusal?: Encoded;
}

/** A single new job's status after the commit that stored it. The sender knows the rest of its row. */
export type Placement = Pick<JobRow, "state" | "startedAt" | "waitingFor">;

/** Each command, with its arguments and its response. The response is sent after the commit. */
export interface Commands {
  submit: {
    given: { jobs: Submission[]; idempotency?: Idempotency };
    /** `ids` are the jobs that took the submissions, if the request was a repeat or any of them was merged. */
    response: { placement: Placement } | { ids: string[] };
  };
  /** Admits, in order, those that are still in the store's table of submissions. Gives how many it has dealt with. */
  admitStored: { given: { submissions: CheckedSubmission[] }; response: number };
  /** Gives the jobs of the earlier submission that had this key and fingerprint, and stores nothing. */
  findSubmission: { given: { idempotency: Idempotency }; response: string[] | null };
  sendToJob: { given: { id: string; message: JobMessage; idempotency?: Idempotency }; response: JobRow };
  retry: { given: { id: string; newId: string; from?: string; idempotency?: Idempotency }; response: JobRow };
  delete: { given: { id: string }; response: null };
  putSchedule: {
    given: { name: string; definition: ScheduleDefinition };
    response: { schedule: Schedule; isNew: boolean };
  };
  pauseSchedule: { given: { name: string; paused: boolean }; response: Schedule };
  triggerSchedule: { given: { name: string; idempotency?: Idempotency }; response: JobRow };
  deleteSchedule: { given: { name: string }; response: null };
  putProgram: {
    given: { name: string } & ProgramUpload;
    response: { version: number; isNew: boolean; revision: number };
  };
  retireProgram: { given: { name: string }; response: { revision: number } };
  /** By the time of its response, the sender has been sent every stored program. */
  readPrograms: { given: object; response: null };
  /** Stores a record in place of any with its name, or with null deletes it. Says whether there was one. */
  setRecord: { given: { record: "token"; name: string; value: string | null }; response: boolean };
  /** Gives each taker the tasks that are there for it now, which may be none. */
  claimTasks: { given: ClaimRequest; response: ClaimedTask[][] };
  /** Gives who has the task, unless the report repeats the one that ended it. */
  reportOnTask: { given: { report: WorkerReport }; response: WorkerOnQueue | null };
  /** Tells the other nodes which workers this one has heard from. */
  noteWorkers: { given: { workers: WorkerNames }; response: null };
  /** Overrides a limit on steps, or with null ends that. Says whether there was an override. */
  setLimit: { given: { name: string; limit: StepLimit | null }; response: boolean };
  pauseType: { given: { name: string; paused: boolean }; response: null };
}

export type CommandName = keyof Commands;

export type Command<Name extends CommandName = CommandName> = {
  [Each in Name]: { kind: Each; request: number } & Commands[Each]["given"];
}[Name];

/** `end` asks only for the finished job; `events` for every event too. */
export type Interest = "none" | "end" | "events";

export type WatchMessage =
  | { kind: "watch"; id: string; interest: Interest; wantsStream?: boolean }
  | { kind: "watchStates"; on: boolean };

export type ServerToEngine = Command | WatchMessage;

export interface StateChange {
  job: string;
  type: string;
  state: JobState;
  at: number;
  /** For filters only. */
  key?: string;
  tags?: string[];
}

/** An update on watched jobs. All that it reports is committed. */
export type WatchUpdate =
  | { kind: "events"; id: string; lines: EventLines }
  | { kind: "stream"; id: string; lines: StreamLines }
  /** The store has events and stream entries up to these numbers. They may not all have come as updates. */
  | { kind: "advanced"; id: string; events: number; stream: number }
  | { kind: "ended"; row: JobRow }
  | { kind: "gone"; id: string }
  | { kind: "states"; changes: StateChange[] };

export type QueueUpdate =
  /** A claim of these queues may get a task now. */
  | { kind: "tasksReady"; queues: string[] }
  /** The workers that the other nodes have heard from. */
  | { kind: "peerWorkers"; workers: WorkerNames[] };

export type EngineToServer =
  | { kind: "response"; request: number; response: Commands[CommandName]["response"] }
  | { kind: "refusal"; request: number; code: ErrorCode; message: string }
  | { kind: "storeHealth"; healthy: boolean }
  | ProgramUpdate
  | QueueUpdate
  | WatchUpdate;

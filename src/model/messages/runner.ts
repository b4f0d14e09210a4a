// The messages between the engine and a coroutine thread. A *run* lasts from when a job is loaded into memory until it
// is unloaded, and messages name it by number. A job that is loaded again is a new run, so late messages of the old one
// are recognised and dropped.

import type { EventLines, EventName } from "../event.js";
import type { FinalState, JobOptions, JobRow, Submission } from "../job.js";
import type { FormerProgram, ProgramUpdate } from "../program.js";
import type { TicketRequest, TicketValues } from "../ticket.js";
import type { Encoded } from "../value.js";
import type { Wait } from "../wait.js";
import type { Answer, CallReport } from "./calls.js";
import type { MessageEvent } from "./job.js";

/** Starts a run. */
export interface Load {
  kind: "load";
  run: number;
  id: string;
  type: string;
  version: number;
  input: Encoded;
  startedAt: number;
  key?: string;
  parentId?: string;
  options?: JobOptions;
  /** Its events so far, unless there is nothing to replay. */
  journal?: EventLines;
  /** How many bytes its stream has already. */
  streamBytes?: number;
  cancelled?: true;
  /** The error that the job is to fail with. If this is set, only its `onError` runs. */
  verdict?: Encoded;
}

/** Makes the message that loads a job from its row. The caller adds `cancelled` or `verdict` where they apply. */
export function loadOf(row: JobRow, run: number, startedAt: number, journal: EventLines | undefined): Load {
  const { id, type, version, input, key, parentId, options } = row;
  return {
    kind: "load",
    run,
    id,
    type,
    version,
    input,
    startedAt,
    key: key ?? undefined,
    parentId: parentId ?? undefined,
    options: options ?? undefined,
    journal,
  };
}

export type PermitAnswer = "granted" | "waiting" | "askAgain" | { error: Encoded };

export type EngineToRunner =
  | Load
  | ProgramUpdate
  | FormerProgram
  /** A `signal` or `child` event that was stored for the job. */
  | { kind: "jobMessage"; run: number; event: MessageEvent }
  | { kind: "cancel"; run: number }
  /** End the back-offs of the run's tasks. */
  | { kind: "runNow"; run: number }
  /** The answer to `askPermits`, or with `askAgain` a later word to a step that was told to wait. */
  | { kind: "permits"; run: number; step: string; answer: PermitAnswer }
  | { kind: "answer"; run: number; step: string; answer: Answer }
  /** From now on the thread's runs may start so many jobs without a call. */
  | { kind: "allowance"; count: number }
  /** A run that reported `waiting` may continue. */
  | { kind: "wake"; run: number }
  /** Finish the tasks in flight, start nothing new, and report `halted`. */
  | { kind: "halt"; run: number }
  /** Abort the run's tasks and forget it, without running its `finally` blocks. */
  | { kind: "drop"; run: number }
  | { kind: "dropAll" }
  /** A receipt: the first `messages` messages that this thread ever sent are committed. */
  | { kind: "stored"; messages: number };

/** An event that a run wants stored. */
export interface JournalEntry {
  event: EventName;
  step: string;
  data: Encoded;
  /** Set for an attempt at a task, for the stats. */
  task?: { durationMs: number; willRetry: boolean };
  /** Set for an attempt that has written chunks: their `step`, and whether they stand. */
  stream?: { step: string; isKept: boolean };
  /** A remote task to queue in the same commit as the event. */
  remote?: TicketRequest & TicketValues;
  /** Set for an attempt that has had permits. They end, and with `holdBackMs` its limits pause for so long. */
  permits?: { attempt: number; holdBackMs?: number };
  /** A job to store in the same commit as the event. */
  spawn?: { job: Submission; isChild: boolean; retryOf?: string };
}

/** How a job ended. */
export interface Ending {
  state: FinalState;
  outcome: Encoded;
  /** The id of the step whose failure ended the job. A retry resumes there. */
  step?: string;
}

export type RunnerToEngine =
  | ({ kind: "record"; run: number } & JournalEntry)
  | ({ kind: "call"; run: number } & CallReport)
  /** JSON of what an attempt has written. `bytes` is their sum. */
  | { kind: "chunks"; run: number; step: string; name: string; chunks: string[]; bytes: number }
  /** A step that has written chunks was cancelled. */
  | { kind: "resetChunks"; run: number; step: string }
  | ({ kind: "askPermits"; run: number } & TicketRequest)
  /** An attempt that has a ticket was cancelled. */
  | { kind: "dropTicket"; run: number; step: string; attempt: number }
  | { kind: "cancelChild"; run: number; child: string }
  /** `received` counts the job messages and cancels it has had, so the engine can tell if one crossed this report. */
  | { kind: "waiting"; run: number; received: number; wakeAt: number | null; waits: Wait[] }
  | { kind: "halted"; run: number }
  /** The run was dropped for an uncaught error: its own if `error` is set, otherwise one that may have been its own. */
  | { kind: "uncaughtError"; run: number; error?: Encoded }
  | { kind: "codeChanged"; run: number; wait: Wait }
  | ({ kind: "ended"; run: number } & Ending);

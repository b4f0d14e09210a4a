// What the engine and a coroutine thread say to each other. A *run* is one stay of a job in memory, and
// messages name it by number. A job that is loaded again is a new run, so late messages of the old one are
// recognised and dropped.

import type { EventLines, EventName } from "../event.js";
import type { FinalState, JobOptions, JobRow, Submission } from "../job.js";
import type { FormerProgram, ProgramUpdate } from "../program.js";
import type { Encoded } from "../value.js";
import type { Wait } from "../wait.js";
import type { MessageEvent } from "./job.js";

export interface Load {
  kind: "load";
  run: number;
  id: string;
  type: string;
  version: number;
  input: Encoded;
  startedAt: number;
  options?: JobOptions;
  /** Its events so far, unless there is nothing to replay. */
  journal?: EventLines;
  cancelled?: true;
  /** The error that it is to fail with. Only its `onError` runs. */
  verdict?: Encoded;
}

/** The message that loads a job as its row has it. The caller adds what is to happen to it: a cancel or a verdict. */
export function loadOf(row: JobRow, run: number, startedAt: number, journal: EventLines | undefined): Load {
  const { id, type, version, input, options } = row;
  return { kind: "load", run, id, type, version, input, startedAt, options: options ?? undefined, journal };
}

export type EngineToRunner =
  | Load
  | ProgramUpdate
  | FormerProgram
  /** A `signal` or `child` event that was stored for the job. */
  | { kind: "jobMessage"; run: number; event: MessageEvent }
  | { kind: "cancel"; run: number }
  /** A run that said `waiting` may go on. */
  | { kind: "wake"; run: number }
  /** Finish the tasks in flight, start nothing new, and say `halted`. */
  | { kind: "halt"; run: number }
  /** Abort its tasks and forget it, without unwinding it. */
  | { kind: "drop"; run: number }
  | { kind: "dropAll" }
  /** The first `messages` messages that this thread ever sent are committed. */
  | { kind: "stored"; messages: number };

export interface JournalEntry {
  event: EventName;
  step: string;
  data: Encoded;
  /** Set for an attempt at a task, for the stats. */
  task?: { durationMs: number; willRetry: boolean };
  /** A job to store in the same commit as the event. */
  spawn?: { job: Submission; isChild: boolean };
}

export interface Ending {
  state: FinalState;
  outcome: Encoded;
  /** The id of the step whose failure ended the job. A retry goes on from there. */
  step?: string;
}

export type RunnerToEngine =
  | ({ kind: "record"; run: number } & JournalEntry)
  | { kind: "cancelChild"; run: number; child: string }
  /** `heard` counts its notices and cancels, so that the engine can tell whether one crossed this message. */
  | { kind: "waiting"; run: number; received: number; wakeAt: number | null; waits: Wait[] }
  | { kind: "halted"; run: number }
  /** It was dropped for an error that nothing caught: its own, or with no `error` one that may have been. */
  | { kind: "uncaughtError"; run: number; error?: Encoded }
  | { kind: "codeChanged"; run: number; wait: Wait }
  | ({ kind: "ended"; run: number } & Ending);

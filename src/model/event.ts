// A job's events: their names, their data, and their formats in the store and over HTTP.

import type { StepKind } from "./step-kinds.js";
import type { StoredError } from "./stored-error.js";
import { formatInstant } from "./time.js";
import type { MergeReason } from "./unique.js";
import { type Encoded, encodeAfter, jsonOf } from "./value.js";

export const EVENT_NAMES = [
  "submitted",
  "merged",
  "runNow",
  "started",
  "waiting",
  "resumed",
  "paused",
  "signal",
  "child",
  "worker",
  "began",
  "step",
  "progress",
  "log",
  "cancelling",
  "succeeded",
  "failed",
  "cancelled",
] as const;

export type EventName = (typeof EVENT_NAMES)[number];

/** The data of a `step` event: how an attempt ended. */
export interface StepData {
  name: string;
  kind: StepKind;
  state: "succeeded" | "failed";
  attempt: number;
  durationMs: number;
  /** Set on a failed attempt that another will follow. */
  retryAt?: string;
  /** Set if the job got this outcome while a busy branch gave way: the id of the step at which that branch did. */
  during?: string;
  /** Set if a step had failed or the job was being stopped, but this step is not part of the clean-up after a cancel. */
  isUnaffected?: true;
  result?: unknown;
  error?: StoredError;
}

/** Encodes the data of a `step` event. `value` is the result, or the error. */
export function encodeStepData(data: StepData, value: Encoded): Encoded {
  const { name, kind, state, attempt, durationMs, retryAt, during, isUnaffected } = data;
  const members =
    `"name":${JSON.stringify(name)},"kind":"${kind}","state":"${state}","attempt":${attempt},"durationMs":${durationMs},` +
    (retryAt === undefined ? "" : `"retryAt":"${retryAt}",`) +
    (isUnaffected ? '"isUnaffected":true,' : "") +
    (during === undefined ? "" : `"during":${JSON.stringify(during)},`);
  return encodeAfter(members, state === "failed" ? "error" : "result", value);
}

/** Encodes the data of a `submitted` event. */
export function encodeSubmittedData(type: string, version: number): Encoded {
  return `{"type":${JSON.stringify(type)},"version":${version}}`;
}

/** Encodes the data of a `waiting` or `paused` event, from the row's `waitingFor`. */
export function encodeWaitingData(waitingFor: string | null): Encoded {
  return `{"waitingFor":${waitingFor}}`;
}

/** The data of a `began` event: what a replay must know of a step that is still waiting. */
export interface BeganData {
  name: string;
  kind: StepKind;
  /** Set for an attempt at a remote task, with its `queue`; and for one that has run for a second, with `since`. */
  attempt?: number;
  queue?: string;
  since?: string;
  until?: string;
  child?: string;
  /** In a retry, the child of the earlier job that this step is to continue. */
  retryOf?: string;
  /** Set if a retry has kept this from the earlier job, for a step that had not finished. */
  isKept?: true;
  /** Set with `isKept` if the step did finish, after the earlier job had begun to fail. It then gives this `result`. */
  isDone?: true;
  result?: unknown;
  during?: string;
  /** Set if the step is part of the clean-up after a cancel, of the job or of its branch. */
  isCleanUp?: true;
  /** The last step at which a busy branch had given way, if no earlier event shows that it came so far. */
  after?: string;
}

const GAP_SUFFIX = "\0passed";

/** Makes the event which says that a busy branch has continued after giving way at the step `gap`. */
export function gapEvent(gap: string): Pick<StoredEvent, "event" | "step" | "data"> {
  return { event: "log", step: gap + GAP_SUFFIX, data: '{"message":"Checkpoint of a busy branch"}' };
}

/** For the step id of a `log` event: gives the `gap` that `gapEvent` made it from, if it did. */
export function gapOf(step: string): string | undefined {
  return step.endsWith(GAP_SUFFIX) ? step.slice(0, -GAP_SUFFIX.length) : undefined;
}

/** The data of a `merged` event: a submission has gone to this job, and made none of its own. */
export interface MergedData {
  reason: MergeReason;
}

export interface SignalData {
  name: string;
  body: unknown;
}

/** The data of a `child` event: a child job has ended. */
export interface ChildData {
  id: string;
  state: "succeeded" | "failed" | "cancelled";
  output?: unknown;
  error?: StoredError;
}

/** The data of a `worker` event: an attempt at a remote task has ended. */
export interface WorkerData {
  /** The task's id, if it was claimed. */
  id?: string;
  name: string;
  attempt: number;
  state: "succeeded" | "failed";
  worker: string | null;
  durationMs: number;
  /** The last that a failed attempt had. */
  checkpoint?: unknown;
  result?: unknown;
  error?: StoredError;
}

/** Encodes the data of a `worker` event. `value` is the result or the error, and `checkpoint` is JSON. */
export function encodeWorkerData(
  fields: WorkerData,
  value: Encoded,
  checkpoint: string | undefined,
): Encoded {
  const members = `${JSON.stringify(fields).slice(1, -1)},${checkpoint === undefined ? "" : `"checkpoint":${checkpoint},`}`;
  return encodeAfter(members, fields.state === "failed" ? "error" : "result", value);
}

export interface CancellingData {
  reason: "cancel" | "timeout";
  during?: string;
}

export interface StoredEvent {
  seq: number;
  at: number;
  event: EventName;
  /** The id of the step that the event belongs to, or "". For replay only; watchers do not see it. */
  step: string;
  data: Encoded;
}

/**
 * Events as they are stored and passed between threads: one a line, each line ending in a line feed,
 * with tabs between `seq`, `at`, `event`, `step` (as a JSON string, unless empty) and `data`. They can
 * be appended to, cut and sent to a watcher without parsing anybody's data.
 */
export type EventLines = string;

/** Formats an event as the line in which it is stored. */
export function formatEvent({ seq, at, event, step, data }: StoredEvent): EventLines {
  // `join` makes a flat string. A template would leave a rope of a dozen, to be kept and flattened on storing.
  return [seq, at, event, step && JSON.stringify(step), `${data}\n`].join("\t");
}

/** Parses stored lines, leaving each event's data encoded. Throws if a line is truncated. */
export function* parseEvents(lines: EventLines): Generator<StoredEvent> {
  let position = 0;
  const readUpTo = (separator: string): string => {
    const start = position;
    position = lines.indexOf(separator, start) + 1;
    if (position === 0) throw new Error("A job's stored events are damaged: a line is cut short.");
    return lines.slice(start, position - 1);
  };
  while (position < lines.length) {
    const seq = Number(readUpTo("\t"));
    const at = Number(readUpTo("\t"));
    const event = readUpTo("\t") as EventName;
    const step = readUpTo("\t");
    yield { seq, at, event, step: step && JSON.parse(step), data: readUpTo("\n") };
  }
}

/** Gives the JSON of an event as a watcher gets it. */
export function eventJson(jobId: string, { seq, at, event, data }: StoredEvent): string {
  return `{"job":"${jobId}","seq":${seq},"at":"${formatInstant(at)}","event":"${event}","data":${jsonOf(data)}}`;
}

/** Gives the JSON of a page of events, each of which comes from `eventJson`. */
export function eventPageJson(events: string[], nextAfter: number): string {
  return `{"events":[${events.join()}],"nextAfter":${nextAfter}}`;
}

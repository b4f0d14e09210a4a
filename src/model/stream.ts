// A job's stream: a second numbered log, of the chunks that its tasks write. No replay reads it.
import { hash } from "node:crypto";

/** What a job's row has of its stream. */
export interface StreamState {
  /** The number of the last stored entry. The `end` is never stored: it follows from the job's state. */
  lastSeq: number;
  /** The bytes of its chunks, void ones included. */
  bytes: number;
  /** The steps whose chunks are void unless their attempt succeeds, each with its name. */
  open: Record<string, string>;
  /** The same for remote tasks, whose attempts go on when the job leaves memory. */
  openRemote?: Record<string, string>;
  /** The same for remote tasks that have succeeded, until the job takes the result. They may yet lose a race. */
  untaken?: Record<string, string>;
  /** Those that have lost. A retry must not keep their results, since it would have none of their chunks. */
  voided?: string[];
  /** The number of the last reset, or 0. */
  lastReset: number;
}

/** How far a retry has come in copying the chunks of the steps that it keeps. */
export interface StreamCopy {
  /** The job whose stream it is. */
  job: string;
  /** The copy begins when the stream has been read once, for the last reset of each step. */
  scanned: number;
  resets: Record<string, number>;
  copied: number;
}

/** Consecutive entries as they are stored and passed between threads: the JSON of each, and a line feed. */
export type StreamLines = string;

/** Gives the hash of a step's id. Unlike the id, it is short and fits a header. */
export const hashOfStep = (id: string): string => hash("sha256", id).slice(0, 20);

/** Gives the `step` of a task's entries. */
export const streamStepOf = (id: string): string => hashOfStep(id).slice(0, 12);

/** Gives the members that a step's entries share, each with a comma. */
export const stepMembers = (step: string, name: string): string =>
  `"step":"${step}","name":${JSON.stringify(name)},`;

/** Gives the line of a chunk, which is JSON. */
export const chunkLine = (seq: number, members: string, chunk: string): StreamLines =>
  `{"seq":${seq},${members}"chunk":${chunk}}\n`;

/** Gives the line which says that a step's chunks so far are void. */
export const resetLine = (seq: number, members: string): StreamLines =>
  `{"seq":${seq},${members}"reset":true}\n`;

/** Gives the JSON of a stream's last entry. */
export const endJson = (seq: number, state: string): string => `{"seq":${seq},"end":"${state}"}`;

/** Gives the JSON of each entry, and the number of the first. */
export function splitEntries(lines: StreamLines): { entries: string[]; firstSeq: number } {
  const entries = lines.split("\n");
  entries.pop();
  return { entries, firstSeq: Number.parseInt(lines.slice('{"seq":'.length, 30), 10) };
}

const ENTRY_HEAD = /^\{"seq":(\d+),("step":"(\w+)","name":"(?:[^"\\]|\\.)*",)"(chunk|reset)":/;

/** Takes a stored entry apart, without parsing its chunk. A reset has none. */
export function parseEntry(json: string): { seq: number; step: string; members: string; chunk?: string } {
  const [head, seq, members = "", step = "", kind] = ENTRY_HEAD.exec(json) ?? [];
  if (head === undefined) throw new Error("A job's stored stream is damaged.");
  return {
    seq: Number(seq),
    step,
    members,
    chunk: kind === "chunk" ? json.slice(head.length, -1) : undefined,
  };
}

/** Gives the JSON of a page of entries. */
export function streamPageJson(entries: string[], nextAfter: number): string {
  return `{"entries":[${entries.join()}],"nextAfter":${nextAfter}}`;
}

/** Adds the job's id to an entry, for a socket that carries several streams. */
export const withStreamId = (json: string, id: string): string => `{"stream":"${id}",${json.slice(1)}`;

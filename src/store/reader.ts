// The contract between the HTTP thread and a store.

import type { EventLines } from "../model/event.js";
import type { HistoryRange, HistoryRow } from "../model/history.js";
import type { JobRow, JobState } from "../model/job.js";
import { hasOnly, type JobCriteria } from "../model/job-criteria.js";
import type { TypeStatus } from "../model/job-type.js";
import type { Backlog } from "./backlog.js";
import type { LiveNode, StoredSubmissions } from "./cluster.js";
import type { JobCount, RecordKind, StoredRecord } from "./store.js";
import type { TicketSummary } from "./tickets.js";

/** The HTTP thread's read-only view. Its rows are whole. A read sees every commit that was acknowledged before it, and blocks nobody. */
export interface StoreReader {
  /** Only a shared store's has them. */
  readonly submissions?: StoredSubmissions;
  /** Gives the job's row, or undefined if there is no such job. */
  job(id: string): Promise<JobRow | undefined>;
  /** Finds jobs that match, newest first. It does a bounded amount of work, so it may find none though more match. */
  scan(query: ScanQuery): Promise<Scan>;
  /** Gives the rows that a scan finds. Where jobs are large it stops early, after one at least. */
  jobs(query: ScanQuery): Promise<JobList>;
  /** Gives the errors of those of these failed jobs that exist. */
  errors(ids: string[]): Promise<{ id: string; error: string }[]>;
  /** Gives the history's rows in a range, oldest first. */
  history(range: HistoryRange): Promise<HistoryRow[]>;
  /** Gives some of the job's events that follow number `after`, or undefined if there is no such job. */
  events(id: string, after: number): Promise<EventSlice | undefined>;
  /** Likewise gives entries of the job's stream. */
  stream(id: string, after: number): Promise<EventSlice | undefined>;
  /** Gives the number of jobs of each type, version and state that has any. */
  counts(): Promise<JobCount[]>;
  /** Gives the records of one kind, or only those named, sorted by name. */
  records(kind: RecordKind, names?: string[]): Promise<StoredRecord[]>;
  /** Gives how long queued jobs have been due, and how many webhooks wait. */
  backlog(): Promise<Backlog>;
  /** Counts the tickets, and sums the permits that have not expired. */
  tickets(now: number): Promise<TicketSummary>;
  /** Gives the cluster's live nodes: none, unless the store is shared. */
  nodes(): Promise<LiveNode[]>;
  /** Closes the reader's connections. Later reads fail. */
  close(): Promise<void>;
}

export interface ScanQuery {
  criteria: JobCriteria;
  /** Only ids below this one. */
  before?: string;
  limit: number;
  /** For `waitingFor`, since some waits follow from the status of a job's type. */
  types?: TypeStatus[];
  /** Asks for `failures`. The criteria must then match only failed jobs. */
  withFailures?: boolean;
}

export interface Failure {
  id: string;
  type: string;
  fingerprint: string;
  finishedAt: number;
  isRetried: boolean;
}

export interface Scan {
  ids: string[];
  failures: Failure[];
  /** The `before` of the next scan, or null if no job is left. */
  next: string | null;
}

export interface JobList extends Pick<Scan, "next"> {
  rows: JobRow[];
}

/** Whether a query may use up a scan's budget. A reader keeps those from holding up its other reads. */
export function isSearch({ criteria }: ScanQuery): boolean {
  return !([["state", "type"], ["parent"], ["key"], ["tag"]] as const).some((fields) =>
    hasOnly(criteria, fields),
  );
}

export interface EventSlice {
  state: JobState;
  lastSeq: number;
  /** Consecutive events or entries that include the one after `after`, if there is one. They may start earlier. */
  lines: EventLines;
}

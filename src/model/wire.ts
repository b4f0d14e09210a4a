// What goes over HTTP, as a client sees it. Types only: the client and the API reference are both held to them.

import type { ErrorCode, FieldError } from "./errors.js";
import type {
  BeganData,
  CancellingData,
  ChildData,
  MergedData,
  SignalData,
  StepData,
  WorkerData,
} from "./event.js";
import type { FinalState, JobState } from "./job.js";
import type { Stats } from "./stats.js";
import type { StoredError } from "./stored-error.js";
import type { Duration, Instant } from "./time.js";
import type { ConflictPolicy } from "./unique.js";
import type { Wait } from "./wait.js";

/** What a job last reported with `progress`. */
export interface JobProgress {
  done?: number;
  total?: number;
  message?: string;
  data?: unknown;
}

/** A job, as `GET /jobs/:id` gives it. Instants are ISO 8601 text. */
export interface Job<Output = unknown> {
  id: string;
  type: string;
  version: number;
  state: JobState;
  input: unknown;
  /** Null until it has succeeded. */
  output: Output | null;
  error: StoredError | null;
  progress: JobProgress | null;
  /** All that it is waiting for. Null while it runs, and once it has ended. */
  waitingFor: Wait[] | null;
  key: string | null;
  priority: number;
  tags: string[];
  parentId: string | null;
  retryOf: string | null;
  /** The id of the job that retried it last. */
  retriedAs: string | null;
  /** The instant for which a schedule fired it. */
  scheduledFor: string | null;
  unique?: { key: string; onConflict: ConflictPolicy };
  /** Durations are in milliseconds. */
  debounce?: { key: string; delay: number; maxDelay: number | null };
  createdAt: string;
  startedAt: string | null;
  finishedAt: string | null;
}

/** One page of a list of jobs. `nextCursor` is null on the last. Any other may be short, and in a search even empty. */
export interface JobPage {
  jobs: Job[];
  nextCursor: string | null;
}

/**
 * Which jobs to list, count, group or act on. A job must match every field that is given. A time is an instant, or a
 * duration before now. A range has its start, and not its end.
 */
export interface JobSelection {
  id?: string | readonly string[];
  state?: JobState | readonly JobState[];
  type?: string;
  key?: string;
  tag?: string;
  /** The id of the job whose children are wanted. */
  parent?: string;
  createdAfter?: Instant | Duration;
  createdBefore?: Instant | Duration;
  finishedAfter?: Instant | Duration;
  finishedBefore?: Instant | Duration;
  /** Text in the error's name, code or message, in any letter case. */
  error?: string;
  /** The step that failed. */
  step?: string;
  /** A group of failures. */
  fingerprint?: string;
  /** Text in the input. */
  text?: string;
  version?: number;
  waitingFor?: Wait["kind"];
  /** Whether it has no parent. */
  root?: boolean;
  /** Whether it has `retriedAs`. */
  retried?: boolean;
}

/** The plainest arguments of a list. `list` takes any `JobSelection` beside `limit` and `cursor`. */
export interface JobFilter extends Pick<JobSelection, "type" | "key" | "tag" | "parent"> {
  state?: JobState;
  limit?: number;
  cursor?: string;
}

/** How many jobs match. */
export interface JobTotal {
  count: number;
  /** Set if the search had to stop, and more may match. */
  isLowerBound?: true;
}

/** The failed jobs of one type and step whose errors differ only in numbers, ids, paths or quoted text. */
export interface FailureGroup {
  fingerprint: string;
  type: string;
  step: string | null;
  /** The name and message of its last error. */
  name: string;
  message: string;
  count: number;
  /** How many of them have `retriedAs`. */
  retried: number;
  firstAt: string;
  lastAt: string;
  lastJob: string;
  /** Its failures in equal parts of the time between `from` and `to`. */
  trend: number[];
}

/** What `GET /failures` gives. The largest group is first. */
export interface Failures extends Pick<JobTotal, "isLowerBound"> {
  groups: FailureGroup[];
  /** How many smaller groups were left out. */
  moreGroups: number;
  from: string;
  to: string;
}

export type BulkAction = "retry" | "cancel" | "pause" | "resume" | "run-now" | "delete" | "signal";

/** An action on all the jobs that match a filter. */
export type BulkRequest = {
  filter: JobSelection;
  /** It acts on `limit` jobs at most in any period of `per`. */
  rateLimit?: { limit: number; per: Duration };
} & ({ action: Exclude<BulkAction, "signal"> } | { action: "signal"; name: string; body?: unknown });

/** The output of a bulk job. A job that matched is skipped if the action does not apply to it. */
export interface BulkResult {
  matched: number;
  done: number;
  skipped: number;
}

/** What a submission may say beside its type and input. */
export interface SubmissionFields {
  key?: string;
  priority?: number;
  delay?: Duration;
  runAt?: Instant;
  timeout?: Duration;
  tags?: string[];
  webhook?: string;
  /** At most one job of the type with this key is under way. By default, a submission that meets it is that job. */
  unique?: { key: string; onConflict?: ConflictPolicy };
  /** The job starts `delay` after the last submission with this key, or `maxDelay` after the first, with the last input. */
  debounce?: { key: string; delay: Duration; maxDelay?: Duration };
  /** A signal for the job that takes the submission, whether that is new or not. */
  signal?: { name: string; body?: unknown };
}

interface EventData<Output> {
  submitted: { type: string; version: number };
  merged: MergedData;
  runNow: object;
  started: object;
  waiting: { waitingFor: Wait[] };
  resumed: object;
  paused: { waitingFor: Wait[] };
  signal: SignalData;
  child: ChildData;
  worker: WorkerData;
  began: BeganData;
  step: StepData;
  progress: JobProgress;
  log: { message: string; data?: unknown };
  cancelling: CancellingData;
  succeeded: { output: Output };
  failed: { error: StoredError };
  cancelled: { error: StoredError };
}

/** One of a job's events. `seq` counts from 1, with no gap, and `event` says what `data` holds. */
export type JobEvent<Output = unknown> = {
  [Name in keyof EventData<Output>]: {
    job: string;
    seq: number;
    at: string;
    event: Name;
    data: EventData<Output>[Name];
  };
}[keyof EventData<Output>];

/** One page of a job's events. `nextAfter` is the `after` of the next. */
export interface EventPage {
  events: JobEvent[];
  nextAfter: number;
}

/** An entry of a job's stream. `seq` counts from 1, with no gap. */
export type StreamEntry<Chunk = unknown> =
  /** `step` tells tasks apart, and is the same on every attempt. */
  | { seq: number; step: string; name: string; chunk: Chunk }
  /** That step's chunks so far are void. */
  | { seq: number; step: string; name: string; reset: true }
  /** Exactly one, and always the last. */
  | { seq: number; end: FinalState };

/** One page of a job's stream. `nextAfter` is the `after` of the next. */
export interface StreamPage {
  entries: StreamEntry[];
  nextAfter: number;
}

/** A frame of the topic `jobs`. */
export interface JobChange {
  topic: "jobs";
  job: string;
  type: string;
  state: JobState;
  at: string;
  /** Present on a socket that filters the topic by `key` or `tag`. */
  key?: string | null;
  tags?: string[];
}

/** A frame of the topic `stats`. */
export interface StatsFrame extends Stats {
  topic: "stats";
  at: string;
}

/** A job type, as `GET /types` gives it. */
export interface JobTypeInfo {
  name: string;
  description: string | null;
  /** The version that new jobs take. */
  version: number;
  versions: number[];
  /** JSON Schema. Null if it has no schema, or one whose library gives no JSON Schema. */
  input: Record<string, unknown> | null;
  /** Present if it declares signals: the JSON Schema of each one's body, or null likewise. */
  signals?: Record<string, Record<string, unknown> | null>;
  paused: boolean;
  /** Durations are in milliseconds. */
  limits: {
    timeout: number | null;
    concurrency: number | null;
    concurrencyPerKey: number | null;
    rateLimit: { limit: number; per: number } | null;
    rateLimitPerKey: { limit: number; per: number } | null;
  };
  /** Set for a program. */
  source?: string | null;
}

/** A schedule, with the next times at which it fires. */
export interface ScheduleInfo {
  name: string;
  cron?: string;
  timezone?: string;
  /** In milliseconds. */
  every?: number;
  job: { type: string; input?: unknown; [field: string]: unknown };
  overlap: "skip" | "allow";
  /** The id of the job that it submitted last. */
  lastJob: string | null;
  /** Its timing in words. */
  description: string;
  paused: boolean;
  /** Set if a job type declares it. Once none does, `isCurrent` is false and it no longer fires. */
  declaredBy?: { type: string; module: string | null; isCurrent: boolean };
  /** Empty while it does not fire. */
  next: string[];
  /** Present if its line or zone may not mean what was meant. Each says what to write instead. */
  warnings?: string[];
}

/** The output of a backfill's job. `skipped` counts the instants that had fired already. */
export interface BackfillResult {
  fired: number;
  skipped: number;
}

/** A token that can read one job and its events. */
export interface WatchToken {
  token: string;
  expiresAt: string;
}

/** An error as RFC 9457 has it. */
export interface Problem {
  type: "about:blank";
  title: string;
  status: number;
  code: ErrorCode | "internal";
  detail: string;
  errors?: FieldError[];
  /** Where a program's source is at fault, counted from 1. */
  line?: number;
  column?: number;
}

// The contract between the engine and a store. A store keeps rows and lets an engine lock them; every rule
// about what happens to a job is the engine's. Methods take and give batches, so that a commit is a few
// statements however many jobs it touches.

import type { EventLines } from "../model/event.js";
import type { HistoryRow } from "../model/history.js";
import type { JobRow, JobState, Lane } from "../model/job.js";
import type { JobMessage } from "../model/messages/job.js";
import type { Payload } from "../model/payload.js";
import type { StreamLines } from "../model/stream.js";
import type { ClusterLink, ClusterTransaction } from "./cluster.js";
import type { Scan, ScanQuery } from "./reader.js";
import type { TicketStore } from "./tickets.js";

/** Thrown when another node may have taken over this node's jobs, so that it must forget them. */
export class LeaseLost extends Error {
  override name = "LeaseLost";
}

export const JOB_TAKEN_OVER = "Another node has taken over some of this node's jobs.";

export interface Store {
  /** Whether engines in other processes write to it too. */
  readonly isShared: boolean;
  /** Only a shared store has one. */
  readonly link?: ClusterLink;
  /**
   * Runs `work` in one transaction on behalf of `node`, and resolves once that is on disk. If it rejects, the
   * transaction may or may not have been committed, but never in part. One transaction at a time.
   * It rejects with `LeaseLost` if the node has joined and its lease has run out.
   */
  transact<Result>(node: string, work: (transaction: Transaction) => Promise<Result>): Promise<Result>;
  /** Closes the store's connections, and gives up its lock or lease. */
  close(): Promise<void>;
}

/** Each method sees what the transaction has written so far. Rows come without the payloads that are stored apart. */
export interface Transaction {
  /** Only a shared store's has one. */
  readonly cluster?: ClusterTransaction;
  readonly tickets: TicketStore;
  /** How long the tail of a job that has not ended may grow, if that is less than usual. */
  readonly liveTailLength?: number;

  /** Registers the node and gives it a lease, which replaces that of `formerNode`. */
  join(formerNode: string | null): Promise<void>;
  /**
   * Gives the number of this node's last numbered commit, or 0. After a failed transaction it tells whether that one
   * took place, since the store first makes sure that it no longer can.
   */
  lastCommit(): Promise<number>;
  /** Stores the number with this commit. */
  numberCommit(number: number): Promise<void>;

  /** Locks and gives those of the jobs that no node owns and no other transaction has locked. */
  lockJobs(ids: string[]): Promise<JobRow[]>;
  /** Locks and gives jobs whose owner has lost its lease. */
  lockOrphans(limit: number): Promise<JobRow[]>;
  /** Gives those of the jobs that exist, whoever owns them. */
  readJobs(ids: string[]): Promise<JobRow[]>;
  /** Gives the payloads of these jobs that are stored apart. */
  payloads(ids: string[]): Promise<Payload[]>;
  /** Gives each job's events that have left its tail, in the order of `ids`. */
  pages(ids: string[]): Promise<EventLines[]>;
  /** Gives about `SLICE_LENGTH` of a job's stream, as `StoreReader.stream` does. */
  streamLines(id: string, after: number): Promise<StreamLines>;
  /** Gives the ids of jobs that match, soonest or oldest first. */
  findJobs(query: JobQuery, limit: number): Promise<string[]>;
  /** As `StoreReader.scan`. It locks nothing. */
  scan(query: ScanQuery): Promise<Scan>;
  /**
   * Gives when the next of these is due, or null: a job that this node could lock, the expiry of a rate limit's start,
   * or a record of one kind.
   */
  nextDue(what: "jobs" | "starts" | RecordKind): Promise<number | null>;
  /** Gives the number of jobs of each type, version and state that has any. */
  counts(): Promise<JobCount[]>;

  /** Gives the first jobs of each queue, by priority, turn and id, leaving out those that another node owns. */
  queueHeads(queues: QueueHead[]): Promise<Candidate[][]>;
  /** Gives, for each place in order, the turns from which the fair queue works out those of new jobs. */
  turnRanges(places: QueuePlace[]): Promise<TurnRange[]>;

  /** Locks the lanes until the transaction ends, and waits for them if need be. Call it once, with all of them. */
  lockLanes(lanes: Lane[]): Promise<void>;
  /** Locks further lanes where that takes no waiting, and says how it went for each. */
  tryLockLanes(lanes: Lane[]): Promise<LaneLock[]>;
  /** Gives, for each lane in order, how much of its limits is in use. */
  laneUsage(lanes: Lane[]): Promise<LaneUsage[]>;
  /** Gives the type's lanes whose `checkedWith` is set, and is another than this. */
  staleLanes(type: string, checkedWith: string): Promise<Lane[]>;
  /** Moves each locked lane's jobs from the `start` queue to `held`. */
  holdJobs(lanes: Lane[]): Promise<void>;
  /**
   * Makes sure that the first `count` queued jobs of each locked lane are in `start`. Gives the lanes that it left as
   * they were, because another transaction has one of those jobs locked.
   */
  releaseJobs(lanes: (Lane & { count: number })[]): Promise<Lane[]>;
  /** Deletes the starts that have left their window, but for those that another transaction has, and gives their lanes. */
  expireStarts(now: number): Promise<Lane[]>;
  /** Deletes and gives the starts that expire after `time`: those of the type's keys, or else those of the whole type. */
  takeStartsAfter(type: string, ofKeys: boolean, time: number): Promise<Starts[]>;

  /**
   * Removes and gives, oldest first, the stored messages of these jobs, which this node must own or have locked. It
   * stops after about `READ_LENGTH` of text. The jobs cannot be pinned from then until the transaction ends.
   */
  takeInbox(ids: string[]): Promise<InboxEntry[]>;
  /**
   * Pins those of the jobs that no other transaction has locked, and gives their ids. A `takeInbox` for a pinned job
   * waits for this transaction, so a message that it stores cannot arrive after the job's end.
   */
  pinJobs(ids: string[]): Promise<string[]>;
  /**
   * Gives the records of these keys, and keeps other nodes from adding them, or a job with one of `uniqueKeys`. Call it
   * once, before any other lock.
   */
  lockIdempotencyKeys(keys: string[], uniqueKeys?: string[]): Promise<IdempotencyRecord[]>;
  /** Locks further keys, of jobs or of limits, where that takes no waiting, and gives those. */
  tryLockKeys(keys: string[]): Promise<string[]>;
  /** Gives the jobs that hold these unique keys (see `heldKeyOf`), whoever owns them. If told so, it may leave out those in memory. */
  keyHolders(keys: string[], mayOmitRunning?: boolean): Promise<JobRow[]>;
  /** Keeps other transactions from changing records until this one ends. It comes before `lockLanes`. */
  lockRecords(): Promise<void>;
  /** Gives records of one kind. With `dueBy`, only those due by then, soonest first, which it also locks. */
  records(kind: RecordKind, query?: RecordQuery): Promise<StoredRecord[]>;

  /**
   * Applies the changes. If another node has claimed a job that they update, the transaction fails with `LeaseLost`. It
   * may resolve before the store has replied, and then a later call or the commit fails in its place.
   */
  write(changes: Changes): Promise<void>;
  /** Clears away some of what deleted jobs have left in the store's indexes, and says whether more may be left. */
  sweep(): Promise<boolean>;
}

export type JobQuery =
  /** Jobs whose `wakeAt` has come, and that no other node owns. */
  | { dueBy: number }
  /** Finished jobs whose `retainedAt`, or else `finishedAt`, is before this. */
  | { retainedBefore: number }
  | { liveChildrenOf: string[] }
  | { queue: "changed" | "suspect" | "spawning" }
  /** Jobs that have messages in the stored inbox, and that no other node owns. */
  | { hasInbox: true };

export interface JobCount {
  type: string;
  version: number;
  state: JobState;
  count: number;
}

export interface QueueHead {
  queue: "start" | "resume" | "spawning";
  type: string;
  version: number;
  limit: number;
  /** If set, the query locks nothing and skips nothing. Otherwise it locks what it gives, and skips locked jobs. */
  isStrict?: boolean;
}

export type Candidate = Pick<JobRow, "id" | "key" | "priority" | "turn" | "size">;

export interface QueuePlace extends Lane {
  version: number;
  priority: number;
}

export interface TurnRange {
  /** The lowest turn in the `start` queue with the place's type, version and priority. */
  first: number | null;
  /** The highest turn in `start` or `held` with the place's type, key and priority. */
  last: number | null;
}

export interface LaneUsage {
  /** Jobs that have started and not ended. Zero for the key "". */
  active: number;
  /** The sum of the starts that have not been expired. */
  starts: number;
  /** Whether any of its jobs is in the `start` queue, and whether any is in `held`. */
  hasQueued: boolean;
  hasHeld: boolean;
  /** Null if the lane has no row. */
  record: LaneRecord | null;
}

/** What a lane's row says of all the jobs that the lane holds, so that none of their rows has to. */
export interface LaneRecord {
  /** Their `waitingFor`. Null while the lane has room. */
  waitingFor: string | null;
  /** Stands for the limits by which it was last checked. Null if the row is there only to be locked. */
  checkedWith: string | null;
}

/** `missing` is for a lane that has no row, which only `lockLanes` can make. */
export type LaneLock = "locked" | "busy" | "missing";

/** Starts that count against a rate limit until `expiresAt`. */
export interface Starts extends Lane {
  expiresAt: number;
  count: number;
}

/** Consecutive events, or entries of a stream. */
export interface Page {
  jobId: string;
  lastSeq: number;
  lines: EventLines;
}

export interface InboxEntry {
  jobId: string;
  message: JobMessage;
}

/** An idempotency key. It is kept for as long as any of its jobs is. */
export interface IdempotencyRecord {
  key: string;
  fingerprint: string;
  /** One for each job of the request. Several may be the same. */
  jobIds: string[];
  /** For a write: those of them that still exist, if not all do. */
  holders?: string[];
}

/** Gives the jobs that keep the key, each once. */
export function distinctHolders({ jobIds, holders = jobIds }: IdempotencyRecord): string[] {
  return holders.length > 1 ? [...new Set(holders)] : holders;
}

/** The small things that a service keeps beside its jobs. */
export const RECORD_KINDS = [
  "pausedType",
  "schedule",
  "program",
  "programVersion",
  "programRevision",
  "webhook",
  "webhookBody",
  "streamDeletion",
  "token",
  "limit",
] as const;

export type RecordKind = (typeof RECORD_KINDS)[number];

export interface StoredRecord {
  kind: RecordKind;
  name: string;
  /** JSON. */
  value: string;
  dueAt: number | null;
}

export interface RecordQuery {
  names?: string[];
  dueBy?: number;
  limit?: number;
}

/** An update to a job. It applies only while the stored row still has the epoch `fromEpoch`. */
export interface Update {
  row: JobRow;
  fromEpoch: number;
  /** Set if only events or stream entries were appended. No field that a query filters on has changed, so no index need be touched. */
  isEventsOnly?: boolean;
  /** Set if its input was replaced. No other update writes the input. */
  hasNewInput?: boolean;
}

export interface Changes {
  inserts: JobRow[];
  updates: Update[];
  /** Jobs to remove, with their payloads, pages, tags, stored messages and idempotency keys. */
  deletes: string[];
  pages: Page[];
  streamPages: Page[];
  /** The pages to remove, each up to a number. A job's deletion leaves them, since they may be a gigabyte. */
  deletedStreams: { jobId: string; upTo: number }[];
  /** Each replaces the payload of its job and kind. */
  payloads: Payload[];
  /** Each replaces the row of its lane. */
  lanes: (Lane & LaneRecord)[];
  deletedLanes: Lane[];
  /** Differences to add. */
  counts: JobCount[];
  starts: Starts[];
  inbox: InboxEntry[];
  idempotencyKeys: IdempotencyRecord[];
  /** Each replaces the record of its kind and name. */
  records: StoredRecord[];
  deletedRecords: Pick<StoredRecord, "kind" | "name">[];
  /** Each adds to the sums of its row, and replaces its levels. No two are for one row. */
  history: HistoryRow[];
  expiredHistory: { periodMs: number; before: number }[];
}

/** Gives an empty set of changes, to be filled in. */
export function noChanges(): Changes {
  return {
    inserts: [],
    updates: [],
    deletes: [],
    pages: [],
    streamPages: [],
    deletedStreams: [],
    payloads: [],
    lanes: [],
    deletedLanes: [],
    counts: [],
    starts: [],
    inbox: [],
    idempotencyKeys: [],
    records: [],
    deletedRecords: [],
    history: [],
    expiredHistory: [],
  };
}

/** About how much text one read gives. */
export const READ_LENGTH = 4 * 1024 * 1024;
/** The same for events and streams. Every watcher that is catching up holds a slice, so these are kept smaller. */
export const SLICE_LENGTH = READ_LENGTH / 16;

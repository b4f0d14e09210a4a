// The part of the store's contract that only a store shared by several nodes has. The rest is in store.ts.

import type { JobRow } from "../model/job.js";
import type { TypeRules } from "../model/job-type.js";
import type { StateChange } from "../model/messages/server.js";
import type { StepLimit } from "../model/step-limits.js";
import type { WorkerNames } from "../model/ticket.js";

/** What a node publishes about itself to the others. */
export interface NodeProfile {
  host: string;
  pid: number;
  concurrency: number;
  isDraining: boolean;
  types: TypeRules[];
  /** When its process started. Of the nodes that declare a schedule, the one that started last has its way. */
  startedAt: number;
  /** The names of the schedules that its job modules declare. */
  schedules: string[];
  /** The limits on steps that its set-up defines. */
  limits: Record<string, StepLimit>;
  workers: WorkerNames;
  /** The latest revision of the programs that it has read. */
  programRevision: number;
  /** Whether it wants the other nodes to `announce` their jobs' changes of state. */
  wantsStates: boolean;
}

/** A node whose lease has not expired. Its times are by the database's clock. */
export interface LiveNode extends NodeProfile {
  id: string;
  joinedAt: number;
  leaseEndsAt: number;
}

export type Position = Pick<JobRow, "id" | "state" | "lastSeq"> & { streamSeq: number };

export interface ClusterTransaction {
  /** Gives the live nodes other than this one. */
  peers(): Promise<LiveNode[]>;
  /** Publishes this node's profile when the transaction commits. */
  describe(profile: NodeProfile): void;
  /** Gives the state, and the numbers of the last event and stream entry, of each of the jobs that exist. It is cheaper than reading their rows. */
  positions(ids: string[]): Promise<Position[]>;
  /** Stores state changes for each other node that wants them, and says if any does. Only then is `changes` called. */
  announce(changes: () => StateChange[]): Promise<boolean>;
  /** Removes and gives, oldest first, what was announced to this node. */
  takeAnnounced(): Promise<StateChange[]>;
  /**
   * Gives those of the stored submissions that are still there, and keeps other nodes from taking any. Gives undefined
   * if another node is taking some now.
   */
  lockSubmissions(ids: string[]): Promise<string[] | undefined>;
  /** Removes stored submissions that `lockSubmissions` has given. */
  deleteSubmissions(ids: string[]): Promise<void>;
}

/** What an application has given to the SQL function `submit`. Nothing has checked it. */
export interface StoredSubmission {
  id: string;
  /** Cut off if it is far too long for a name. */
  type: string;
  idempotencyKey: string | null;
  /** JSON of a request's body. Null if it is far over the limit. */
  body: string | null;
}

/** The submissions that applications have committed, and that no node has admitted yet. */
export interface StoredSubmissions {
  /** Gives the oldest, leaving out those of these types. Where they are large it stops early, after one at least. */
  oldest(limit: number, exceptTypes: string[]): Promise<StoredSubmission[]>;
  /** Says whether the submission still waits, and gives the job that is stored under the idempotency key `alias`. */
  find(id: string, alias: string): Promise<{ isWaiting: boolean; jobId: string | null }>;
}

/** Asks the other nodes to check the store now, not at their next poll. Any hint may be lost. */
export interface Hint {
  /**
   * What to check. `all` is for what seldom changes, such as the nodes themselves, and `letters` is the stored inbox of
   * job messages. Nodes of different releases exchange these words, so they never change.
   */
  about: ("all" | "queues" | "letters" | "states" | "tickets")[];
  /** Some of the jobs that have new events. */
  jobs: string[];
}

/** A node's connection to the others. It is apart from its transactions, so a slow commit cannot cost the lease. */
export interface ClusterLink {
  /** Extends the lease. Call it several times in each lease period: it does not revive a lease that has expired. */
  renewLease(): Promise<void>;
  /** Gives the lease up in place of the next renewal. There is none to renew until a node joins again. */
  stopRenewing(): void;
  /** Sets what to call once the lease may have run out. That is no later than when others can take the node's jobs. */
  onLeaseEnd(listener: () => void): void;
  /** Broadcasts a hint, without waiting. Hints that are sent close together may be merged. */
  send(hint: Hint): void;
  /** Sets the one receiver of the other nodes' hints. */
  listen(onHint: (hint: Hint) => void): void;
}

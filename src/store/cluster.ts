// What a store that several nodes share has beyond the contract in store.ts.
import type { JobRow } from "../model/job.js";
import type { TypeRules } from "../model/job-type.js";
import type { StateChange } from "../model/messages/server.js";

/** What a node tells the others about itself. */
export interface NodeProfile {
  host: string;
  pid: number;
  concurrency: number;
  isDraining: boolean;
  types: TypeRules[];
  /** How far it has followed the changes to programs. */
  programRevision: number;
  /** Whether it wants the other nodes to `announce` their jobs' changes of state. */
  wantsStates: boolean;
}

/** A node whose lease holds. Its times are the database's. */
export interface LiveNode extends NodeProfile {
  id: string;
  joinedAt: number;
  leaseEndsAt: number;
}

export type Position = Pick<JobRow, "id" | "state" | "lastSeq">;

export interface ClusterTransaction {
  /** The live nodes but this one. */
  peers(): Promise<LiveNode[]>;
  describe(profile: NodeProfile): void;
  /** How far each of the jobs that exist has come. Cheaper than reading them. */
  positions(ids: string[]): Promise<Position[]>;
  /** Leaves the changes for each other node that wants them, and says if any does. Only then are they made. */
  announce(changes: () => StateChange[]): Promise<boolean>;
  /** Removes and gives, oldest first, what was announced to this node. */
  takeAnnounced(): Promise<StateChange[]>;
}

/** Tells the other nodes to look now, not at their next poll. Any hint may be lost. */
export interface Hint {
  /** `all` is for what seldom changes, such as the nodes themselves, and `letters` for the inbox. Nodes of different releases exchange these words. */
  about: ("all" | "queues" | "letters" | "states")[];
  /** Some of the jobs that have new events. */
  jobs: string[];
}

/** A node's line to the others, apart from its transactions, so that a slow commit costs it no lease. */
export interface ClusterLink {
  /** To be called several times in each lease. It does not bring back a lease that has run out. */
  renewLease(): Promise<void>;
  send(hint: Hint): void;
  listen(onHint: (hint: Hint) => void): void;
}

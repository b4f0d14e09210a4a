import { randomUUID } from "node:crypto";
import type { Lane } from "../model/job.js";
import type { ProgramVersion } from "../model/program.js";
import { recordOf } from "../platform/record-of.js";
import type { LiveNode } from "../store/cluster.js";
import type { EngineDeps } from "./deps.js";
import { LoadedRuns, type RunnerThread } from "./runs.js";

/** The ids of one engine's sessions share a prefix of this length. */
const ENGINE_PREFIX_LENGTH = 18;

/** The maintenance tasks, in the order in which they run within a commit. */
export const MAINTENANCE_NAMES = [
  "peers",
  "programs",
  "deploy",
  "typePauses",
  "recovery",
  "quarantine",
  "inbox",
  "wakeups",
  "spawners",
  "declaredSchedules",
  "schedules",
  "webhooks",
  "eviction",
  "retention",
] as const;

export type MaintenanceName = (typeof MAINTENANCE_NAMES)[number];

/** What a rule can wake. The last two are stages of every commit; waking one makes it also look at what is stored. */
export type Wakeable = MaintenanceName | "tickets" | "dispatcher";

const WAKEABLE: readonly Wakeable[] = [...MAINTENANCE_NAMES, "tickets", "dispatcher"];
/** Other nodes cannot make work for these unseen. This node wakes them itself, or a timer does. */
const LOCAL_ONLY: readonly Wakeable[] = ["deploy", "declaredSchedules", "eviction", "retention"];

/** What a session knows of the uploaded programs. */
interface KnownPrograms {
  /** By name, the version that new jobs take. */
  readonly current: Map<string, ProgramVersion>;
  /** The store's revision of the programs, as this session last saw it. */
  revision?: number;
  /** The threads that have the current programs, each with the former versions that it has, oldest first. */
  readonly sentTo: WeakMap<RunnerThread, Set<string>>;
}

/**
 * An engine's identity in the store, with all that it remembers of the store's contents. A commit changes this memory
 * as it goes, so after one that has not taken place the engine discards it. The next session takes over the id and the
 * runs if the lease still holds. Otherwise it joins anew, and recovers the old one's jobs as it would after a crash.
 */
export class NodeSession {
  readonly id: string;
  /** The id that this session has replaced, if it has had to join anew. */
  readonly formerId: string | null;
  /** Whether it was made because a commit failed. */
  readonly followsFailure: boolean;
  /** The number of the last commit that the store has numbered under this id. It is 0 until the node has joined. */
  lastCommit = 0;
  /** Lanes whose held jobs may fit now, though none of their jobs has moved. */
  readonly uncheckedLanes: Lane[] = [];
  /** Since when this node has served requests with no break. */
  presentSince: number;
  /** Set until the schedules have been checked against a clock that may have been set back. */
  mayHaveGoneBack = true;
  readonly runs: LoadedRuns;
  readonly programs: KnownPrograms = { current: new Map(), sentTo: new WeakMap() };
  /** The other live nodes of the cluster. */
  peers: LiveNode[] = [];
  /** An upper bound on the number of queued and scheduled jobs. It is recounted only when it passes the limit. */
  backlog = Infinity;
  /** When draining, the time by which every job must be unloaded. */
  drainBy: number | undefined;
  /** Set when this node joins or another leaves, since either may change the cluster's code and limits. */
  hasDeployed = true;
  /** Set when a type may have appeared without a deploy here: on another node, or as a program. */
  hasNewTypes = false;
  /** The id of the suspect that should be tried first. */
  likeliestSuspect: string | undefined;
  readonly #dueAt = recordOf(WAKEABLE, () => 0);

  /** With `keepsRuns`, it continues `former`. */
  constructor({ threads, settings, clock }: EngineDeps, former?: NodeSession, keepsRuns = false) {
    if (former && keepsRuns) {
      this.id = former.id;
      this.formerId = former.formerId;
      this.lastCommit = former.lastCommit;
      this.runs = former.runs;
    } else {
      const id = randomUUID();
      this.id = former ? former.id.slice(0, ENGINE_PREFIX_LENGTH) + id.slice(ENGINE_PREFIX_LENGTH) : id;
      this.formerId = former?.id ?? null;
      this.runs = new LoadedRuns(threads, settings.concurrency, settings.maxLoadedSize);
    }
    this.presentSince = clock.now();
    this.followsFailure = former !== undefined;
    this.drainBy = former?.drainBy;
  }

  /** When the next commit is needed, even if no message comes. */
  get nextDueAt(): number {
    return WAKEABLE.reduce((soonest, name) => Math.min(soonest, this.#dueAt[name]), Infinity);
  }

  /** Makes a task run in the first commit at or after `time`, unless it is due sooner. By default that is at once. */
  wake(name: Wakeable, time = 0): void {
    if (time < this.#dueAt[name]) this.#dueAt[name] = time;
  }

  /** Has the dispatcher release what fits in these lanes, in the first commit at or after `time`. */
  checkLanes(lanes: Lane[], time = 0): void {
    for (const lane of lanes) this.uncheckedLanes.push(lane);
    if (lanes.length > 0) this.wake("dispatcher", time);
  }

  /** Has the schedules' jobs that wait for their type look for it again. */
  noteNewTypes(): void {
    this.hasNewTypes = true;
    this.wake("deploy");
  }

  /** For when the clock has been set back, which leaves stored times too far ahead. */
  recheckTimes(): void {
    this.hasDeployed = true;
    this.mayHaveGoneBack = true;
    for (const name of WAKEABLE) this.wake(name);
  }

  /** Says whether the task is due, and if so clears its time. A `wake` that comes while it runs is thus kept. */
  takeDue(name: Wakeable, now: number): boolean {
    if (this.#dueAt[name] > now) return false;
    this.#dueAt[name] = Infinity;
    return true;
  }

  /** Wakes every task whose work other nodes can change unseen. On a shared store this is called at each poll. */
  recheckStore(): void {
    for (const name of WAKEABLE) if (!LOCAL_ONLY.includes(name)) this.wake(name);
    this.backlog = Infinity;
  }

  /** Whether `session` was discarded by this same engine, so that no process has died. */
  descendsFrom(session: string | null): boolean {
    return session?.startsWith(this.id.slice(0, ENGINE_PREFIX_LENGTH)) ?? false;
  }
}

import { type EventLines, type EventName, formatEvent } from "../model/event.js";
import type { JobRow, JobState } from "../model/job.js";
import type { EngineToRunner } from "../model/messages/runner.js";
import type { Letter, StateChange } from "../model/messages/server.js";
import type { CounterName } from "../model/stats.js";
import type { Encoded } from "../model/value.js";
import type { Hint } from "../store/cluster.js";
import { type Changes, type JobCount, LeaseLost, noChanges, type Transaction } from "../store/store.js";
import { Job } from "./job.js";
import type { Node, Surroundings } from "./node.js";
import { Outbox } from "./outbox.js";
import type { Run } from "./runs.js";

/** Every update rewrites the tail, so it stays well within one page of the store. */
const TAIL_LENGTH = 1500;

let lastNumber = 0;

export interface Posting {
  jobId: string;
  letter: Letter;
  /** Told how the job stands just before the letter takes effect. Returning false withdraws the letter. */
  onArrival?: (row: JobRow | undefined) => boolean;
}

/**
 * One transaction's worth of work. Rules change jobs in memory through it, and it writes each changed job
 * once, however many things happened to it. Nothing leaves its `outbox` until the transaction is on disk.
 */
export class Commit {
  readonly engine: Surroundings;
  readonly node: Node;
  readonly store: Transaction;
  /** When it began, or when it last had to wait for other nodes. */
  now: number;
  readonly outbox = new Outbox();

  /** Every job that this commit has made, locked or changed. */
  readonly jobs = new Map<string, Job>();
  /** The jobs whose state it has changed. */
  readonly moved: Job[] = [];
  /** Queued jobs that the dispatcher has yet to start or put in a line. */
  readonly ready = new Set<Job>();
  /** Letters that are yet to be delivered. */
  readonly mail: Posting[] = [];
  /** Jobs that ended badly, and whose live children are yet to be cancelled. */
  readonly bereaving: string[] = [];
  /** What the next `flush` writes. Jobs get here through `touch`. */
  changes: Changes = noChanges();
  hasWritten = false;
  /** What the other nodes should look at once this is on disk. */
  readonly hints = new Set<Hint["about"][number]>();

  readonly #number = ++lastNumber;
  // Each job knows whether it is in this list or in `moved`, which spares a dozen lookups in sets.
  readonly #dirty: Job[] = [];
  readonly #counts: JobCount[] = [];

  constructor(engine: Surroundings, node: Node, store: Transaction, now: number) {
    this.engine = engine;
    this.node = node;
    this.store = store;
    this.now = now;
  }

  /** Those of the jobs that this node may write to, locking what it does not own. */
  async reach(ids: string[]): Promise<Job[]> {
    const known = (id: string): Job | undefined => this.jobs.get(id) ?? this.node.runs.job(id);
    const unknown = ids.filter((id) => !known(id));
    if (unknown.length > 0) for (const row of await this.store.lock(unknown)) this.adopt(row);
    return ids.flatMap((id) => known(id) ?? []);
  }

  /** Waiting for the lock can take seconds if its holder froze, and a rate limit must count from the true start. */
  async lockLimits(): Promise<void> {
    await this.store.lockLimits();
    if (this.store.cluster) this.now = Math.max(this.now, this.engine.clock.now());
  }

  /** Takes in a row that the store has locked for this commit. */
  adopt(row: JobRow): Job {
    const job = new Job(row, true);
    this.jobs.set(row.id, job);
    return job;
  }

  /** Has the job written. Call it for any change to a row but what `append` makes. */
  touch(job: Job): void {
    this.#enlist(job);
    job.unwritten = "more";
  }

  /** Leaving a state ends whatever the job waited for in it. */
  move(job: Job, state: JobState): void {
    const { row } = job;
    row.state = state;
    row.queue = null;
    row.wakeAt = null;
    row.waitingFor = null;
    this.touch(job);
    if (job.movedIn !== this.#number) this.moved.push(job);
    job.movedIn = this.#number;
  }

  append(job: Job, event: EventName, data: Encoded, step = "", at: number = this.now): EventLines {
    const { row } = job;
    const line = formatEvent({ seq: ++row.lastSeq, at, event, step, data });
    row.tail += line;
    row.size += line.length;
    this.#enlist(job);
    this.count("events");
    if (this.engine.watches.wantsEvents(row.id)) this.outbox.addEvents(row.id, line);
    return line;
  }

  remove(job: Job): void {
    const { row, stored } = job;
    if (stored) this.#addCount(row, stored.state, -1);
    job.unwritten = "nothing";
    this.jobs.delete(row.id);
    this.changes.deletes.push(row.id);
    this.engine.watches.recheck(row.id);
  }

  count(counter: CounterName): void {
    this.outbox.count(counter);
  }

  tell(run: Run, message: EngineToRunner): void {
    this.outbox.toThread(run.thread, message);
  }

  stateChanges(): StateChange[] {
    return this.moved.map(({ row }) => ({
      job: row.id,
      type: row.type,
      state: row.state,
      at: this.now,
    }));
  }

  /** Writes what has changed so far, so that the store's queries see it. */
  async flush(): Promise<void> {
    for (const job of this.#dirty.splice(0)) if (job.unwritten !== "nothing") this.#collect(job);
    const changes = this.changes;
    changes.counts = this.#counts.splice(0).filter(({ count }) => count !== 0);
    if (Object.values(changes).every((list) => list.length === 0)) return;

    this.changes = noChanges();
    this.hasWritten = true;
    const { lost } = await this.store.write(changes);
    if (lost.length > 0)
      throw new LeaseLost(`Another node has taken over ${lost.length} of this node's jobs.`);
  }

  #enlist(job: Job): void {
    if (job.unwritten !== "nothing") return;
    job.unwritten = "events";
    this.#dirty.push(job);
    this.jobs.set(job.row.id, job);
  }

  #collect(job: Job): void {
    const { row, stored } = job;
    if (row.tail.length > TAIL_LENGTH) {
      this.changes.pages.push({ jobId: row.id, lastSeq: row.lastSeq, lines: row.tail });
      row.tail = "";
    }
    if (stored)
      this.changes.updates.push({ row, fromEpoch: stored.epoch, keepsPlace: job.unwritten === "events" });
    else this.changes.inserts.push(row);
    if (stored?.state !== row.state) {
      if (stored) this.#addCount(row, stored.state, -1);
      this.#addCount(row, row.state, 1);
    }
    job.stored = { state: row.state, epoch: row.epoch };
    job.unwritten = "nothing";
  }

  #addCount({ type, version }: JobRow, state: JobState, count: number): void {
    const sum = this.#counts.find(
      (each) => each.state === state && each.type === type && each.version === version,
    );
    if (sum) sum.count += count;
    else this.#counts.push({ type, version, state, count });
  }
}

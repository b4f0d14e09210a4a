import { type EventLines, type EventName, formatEvent } from "../model/event.js";
import type { JobRow, JobState, Lane, Submission } from "../model/job.js";
import type { JobMessage } from "../model/messages/job.js";
import type { EngineToRunner } from "../model/messages/runner.js";
import type { Command, StateChange } from "../model/messages/server.js";
import { attachPayloads, detachPayloads, hasPayloadsApart, lengthIfApart } from "../model/payload.js";
import type { CounterName } from "../model/stats.js";
import type { StreamLines } from "../model/stream.js";
import type { Encoded } from "../model/value.js";
import type { Hint } from "../store/cluster.js";
import { type Changes, type JobCount, noChanges, type Transaction } from "../store/store.js";
import { type RuleTransaction, withAutoflush } from "./autoflush.js";
import type { EngineDeps } from "./deps.js";
import { Tally } from "./history.js";
import type { NodeSession } from "./node-session.js";
import { Outbox } from "./outbox.js";
import type { RunHandle } from "./runs.js";
import { deleteStream } from "./streams/deletion.js";
import { TicketWork } from "./tickets/work.js";
import { storedPartOf, TrackedJob } from "./tracked-job.js";

/** A longer tail moves to a page. Every update rewrites the tail, so it stays well within one database page. */
const TAIL_LENGTH = 1500;

/** How the line of event 1 begins. A job whose tail has that has no pages. */
const FIRST_EVENT = "1\t";

const STREAM_PAGE_LENGTH = 64 * 1024;

/** With this much text unwritten, a commit writes before it reads more, so that its memory stays bounded. */
const MAX_UNWRITTEN_LENGTH = 8 * 1024 * 1024;

let lastNumber = 0;

export interface PendingMessage {
  jobId: string;
  message: JobMessage;
  /** Called with the job's row just before the message is delivered. Returning false withdraws the message. */
  onArrival?: (row: JobRow | undefined) => boolean;
  /** Set if the message must not be stored for a job that may be ending. This is then called in its place. */
  onBusy?: () => void;
}

/**
 * One transaction's worth of work. Rules change jobs in memory through it, and it writes each changed job
 * once, however many things happened to it. Nothing leaves its `outbox` until the transaction is on disk.
 */
export class Commit {
  readonly deps: EngineDeps;
  readonly node: NodeSession;
  /** The store. Its queries see this commit's changes so far, but for the few that autoflush.ts lists. */
  readonly tx: RuleTransaction;
  readonly beganAt: number;
  /** When it began, or when it last had to wait for other nodes. */
  now: number;
  readonly outbox = new Outbox();
  /** What it adds to the stored history. */
  readonly tally = new Tally();

  /** Every job that this commit has made, locked or changed. */
  readonly jobs = new Map<string, TrackedJob>();
  /** The jobs whose state it has changed. */
  readonly moved: TrackedJob[] = [];
  /** Queued jobs that the dispatcher has yet to start or put in a stored queue. */
  readonly ready = new Set<TrackedJob>();
  /** The lanes whose `start` queue has lost a job that has neither started nor ended, nor been paused. */
  readonly vacatedLanes: Lane[] = [];
  /** Job messages that are yet to be delivered. */
  readonly jobMessages: PendingMessage[] = [];
  /** Jobs that failed or were cancelled, and whose live children are yet to be cancelled. */
  readonly failedParents: string[] = [];
  /** Jobs that have ended, and whose webhook is yet to be stored. */
  readonly endedWithWebhook: TrackedJob[] = [];
  /** Jobs with no parent that have failed, and are yet to be logged and given to the failure hook. */
  readonly failedRoots: { row: JobRow; error: Encoded }[] = [];
  /** For each unique key that it has locked, the jobs that have held it since. Some may no longer. */
  readonly keyHolders = new Map<string, JobRow[]>();
  /** Jobs that it may not write to, and has pinned, so that a message is sure to reach them before their end. */
  readonly pinned = new Set<string>();
  /** Children that continue a child of an earlier attempt at their parent, and are yet to be admitted. */
  readonly childRetries: { parent: JobRow; job: Submission; retryOf: string }[] = [];
  /** Commands that could not be carried out now, and go into a later commit. */
  readonly postponed: Command[] = [];
  /** What the next `flush` writes. Jobs get here through `touch`. */
  changes: Changes = noChanges();
  hasWritten = false;
  /** How much of earlier jobs' streams it has read for their retries. */
  streamTextRead = 0;
  /** Its number among the session's commits, once it has been given one. */
  number: number | undefined;
  /** What the other nodes should look at once this is on disk. */
  readonly hints = new Set<Hint["about"][number]>();

  readonly #store: Transaction;
  readonly #serial = ++lastNumber;
  // Each job records whether it is in this list or in `moved`, which spares a dozen lookups in sets.
  readonly #dirty: TrackedJob[] = [];
  readonly #counts: JobCount[] = [];
  #unwrittenLength = 0;
  #ticketWork: TicketWork | undefined;

  constructor(deps: EngineDeps, node: NodeSession, tx: Transaction, now: number) {
    this.deps = deps;
    this.node = node;
    this.#store = tx;
    this.tx = withAutoflush(tx, () => this.flush());
    this.beganAt = now;
    this.now = now;
  }

  /** What it has yet to do about tickets. Most commits have nothing, and never ask. */
  get ticketWork(): TicketWork {
    this.#ticketWork ??= new TicketWork();
    return this.#ticketWork;
  }

  /** Gives that work, if there is any, and begins anew. */
  takeTicketWork(): TicketWork | undefined {
    const work = this.#ticketWork;
    this.#ticketWork = undefined;
    return work;
  }

  /** Has the job's tickets, if it may have any, follow its state. With `hasLostRun`, its running tasks were aborted. */
  syncTickets(job: TrackedJob, hasLostRun = false): void {
    if (job.row.options?.hasTickets && !this.ticketWork.jobs.get(job))
      this.ticketWork.jobs.set(job, hasLostRun);
  }

  /** Gives those of the jobs that this node may write to, and locks the ones that it does not own. */
  async lockJobs(ids: string[]): Promise<TrackedJob[]> {
    for (const row of await this.#fetchUntracked(ids, "lockJobs")) this.adopt(row);
    return ids.flatMap((id) => this.trackedJob(id) ?? []);
  }

  /** Gives the rows of those of the jobs that exist, whoever owns them, in any order. They are for reading only. */
  async readJobs(ids: string[]): Promise<JobRow[]> {
    const stored = await this.#fetchUntracked(ids, "readJobs");
    return [...ids.flatMap((id) => this.trackedJob(id)?.row ?? []), ...stored];
  }

  /** Gives all the events of each job, in the order of `jobs`. */
  async journals(jobs: Pick<TrackedJob, "row">[]): Promise<EventLines[]> {
    // No flush may come between the two reads, since it can move a tail to a page.
    const ids = jobs.filter(({ row }) => !row.tail.startsWith(FIRST_EVENT)).map(({ row }) => row.id);
    const pages = ids.length > 0 ? await this.#store.pages(ids) : [];
    const pagesById = new Map(ids.map((id, index) => [id, pages[index]]));
    return jobs.map(({ row }) => (pagesById.get(row.id) ?? "") + row.tail);
  }

  /** Gives the rows with all their values, in order. Ask for few at once, since each may have megabytes. */
  async withPayloads(rows: JobRow[]): Promise<JobRow[]> {
    const ids = rows.filter(hasPayloadsApart).map(({ id }) => id);
    return ids.length > 0 ? attachPayloads(rows, await this.#store.payloads(ids)) : rows;
  }

  /** Writes now if much is unwritten. For a loop that may add megabytes in each round: `length` beside its events. */
  async keepBounded(length = 0): Promise<void> {
    this.#unwrittenLength += length;
    if (this.#unwrittenLength > MAX_UNWRITTEN_LENGTH) await this.flush();
  }

  /** Gives the job, if this node owns it or this commit has locked it. */
  trackedJob(id: string): TrackedJob | undefined {
    return this.jobs.get(id) ?? this.node.runs.job(id);
  }

  /** Keeps other nodes from changing records until this commit ends. It may advance `now`. */
  async lockRecords(): Promise<void> {
    // Others wait for this lock, so what can be written is written before it is taken.
    await this.flush();
    await this.#store.lockRecords();
    this.catchUpWithClock();
  }

  /** Keeps other nodes from checking the lanes' limits until this commit ends. It may advance `now`. */
  async lockLanes(lanes: Lane[]): Promise<void> {
    await this.flush();
    await this.#store.lockLanes(lanes);
    this.catchUpWithClock();
  }

  /** A wait for a lock can take seconds if its holder froze, and a rate limit must count from the true start. */
  catchUpWithClock(): void {
    if (this.tx.cluster) this.now = Math.max(this.now, this.deps.clock.now());
  }

  /** Starts to track a row that the store has locked for this commit. */
  adopt(row: JobRow): TrackedJob {
    const job = new TrackedJob(row, true);
    this.jobs.set(row.id, job);
    return job;
  }

  /** Marks the job to be written. Call it after any change to its row, except those that `append` makes. */
  touch(job: TrackedJob): void {
    this.#enlist(job);
    job.unwritten = "more";
  }

  /** Changes the job's state. That takes it out of its queue, and clears its timer and its `waitingFor`. */
  move(job: TrackedJob, state: JobState): void {
    const { row } = job;
    if (state === "running" && row.startedAt === null) {
      const sums = this.tally.of(row.type);
      sums.started++;
      sums.queueWaitMs += Math.max(this.now - Math.max(row.createdAt, row.options?.runAt ?? 0), 0);
    }
    row.state = state;
    row.queue = null;
    row.wakeAt = null;
    row.waitingFor = null;
    this.touch(job);
    if (job.movedIn !== this.#serial) this.moved.push(job);
    job.movedIn = this.#serial;
  }

  /** Adds an event to the job's journal, and passes it on to the job's watchers after the commit. */
  append(job: TrackedJob, event: EventName, data: Encoded, step = "", at: number = this.now): void {
    const { row } = job;
    const line = formatEvent({ seq: ++row.lastSeq, at, event, step, data });
    row.tail += line;
    row.size += line.length;
    this.#unwrittenLength += line.length;
    this.#enlist(job);
    this.count("events");
    if (this.deps.watches.wantsEvents(row.id)) this.outbox.addEvents(row.id, line);
  }

  /** Stores entries that the job's `stream` already counts, and passes them on to its watchers after the commit. */
  appendToStream(job: TrackedJob, lines: StreamLines): void {
    job.unwrittenStream += lines;
    if (job.unwrittenStream.length > STREAM_PAGE_LENGTH) this.#addStreamPage(job);
    this.#unwrittenLength += lines.length;
    this.#enlist(job);
    if (lines !== "" && this.deps.watches.wantsStream(job.row.id))
      this.outbox.addStreamLines(job.row.id, lines);
  }

  /** Gives a job that has not started another input. */
  replaceInput(job: TrackedJob, input: Encoded): void {
    const { row } = job;
    row.size += input.length - (row.options?.inputLength ?? row.input.length);
    row.input = input;
    row.options = { ...row.options, inputLength: lengthIfApart(input) };
    job.hasNewInput = true;
    this.touch(job);
  }

  /** Deletes a finished job, with its events, stream, tags and idempotency keys. */
  remove(job: TrackedJob): void {
    const { row } = job;
    // The update comes before the delete, and checks that the job is still this node's.
    if (job.unwritten !== "nothing") this.#collect(job);
    this.#addCount(row.type, row, -1);
    this.jobs.delete(row.id);
    this.changes.deletes.push(row.id);
    if (row.stream) deleteStream(this.changes, row.id, row.stream);
    this.deps.watches.recheck(row.id);
  }

  /** Adds one to a counter of `/stats`, if the commit succeeds. */
  count(counter: CounterName): void {
    this.outbox.count(counter);
  }

  /** Has a message delivered later in this commit, wherever the job is. */
  sendToJob(jobId: string, message: JobMessage, hooks?: Pick<PendingMessage, "onArrival" | "onBusy">): void {
    this.jobMessages.push({ jobId, message, ...hooks });
  }

  /** Sends a message to the run's thread, once the commit is on disk. */
  sendToRun(run: RunHandle, message: EngineToRunner): void {
    this.outbox.toThread(run.thread, message);
  }

  /** Asks the run to finish its tasks in flight and start nothing new. It then reports that it has halted. */
  halt(run: RunHandle): void {
    run.isHalting = true;
    this.sendToRun(run, { kind: "halt", run: run.number });
  }

  /** Gives the latest state of each job that this commit has moved, for the topic `jobs`. */
  stateChanges(): StateChange[] {
    return this.moved.map(({ row }) => ({
      job: row.id,
      type: row.type,
      state: row.state,
      at: this.now,
      key: row.key ?? undefined,
      tags: row.options?.tags,
    }));
  }

  /** Writes what has changed so far. Rules need not call it: queries do, and so does the commit loop at the end. */
  async flush(): Promise<void> {
    for (const job of this.#dirty.splice(0)) if (job.unwritten !== "nothing") this.#collect(job);
    const changes = this.changes;
    this.#unwrittenLength = 0;
    changes.counts = this.#counts.splice(0).filter(({ count }) => count !== 0);
    if (Object.values(changes).every((list) => list.length === 0)) return;

    this.changes = noChanges();
    this.hasWritten = true;
    await this.#store.write(changes);
  }

  /** Writes the rest, and gives the commit the session's next number if it has written anything. */
  async finish(): Promise<void> {
    await this.flush();
    await this.#recordHistory();
    if (!this.hasWritten && this.node.lastCommit > 0) return;
    this.number = this.node.lastCommit + 1;
    await this.#store.numberCommit(this.number);
  }

  async #recordHistory(): Promise<void> {
    const { tally, now } = this;
    const { history } = this.deps.meters;
    if (history.isDue(tally, now, this.node.drainBy !== undefined)) {
      history.write(this.changes, tally, await this.#store.counts(), now);
      this.outbox.afterwards(() => history.written(now));
      await this.flush();
    } else if (tally.size > 0) this.outbox.afterwards(() => history.keep(tally, now));
  }

  /** A tracked job is newer in memory than in the store, so the store is asked only for the others. */
  async #fetchUntracked(ids: string[], method: "lockJobs" | "readJobs"): Promise<JobRow[]> {
    const untracked = ids.filter((id) => !this.trackedJob(id));
    if (untracked.length === 0) return [];
    if (this.changes.deletes.length > 0) await this.flush();
    return this.#store[method](untracked);
  }

  #enlist(job: TrackedJob): void {
    if (job.unwritten !== "nothing") return;
    job.unwritten = "events";
    this.#dirty.push(job);
    this.jobs.set(job.row.id, job);
  }

  #collect(job: TrackedJob): void {
    const { row, stored, hasNewInput } = job;
    const tailLength = (row.finishedAt === null && this.#store.liveTailLength) || TAIL_LENGTH;
    if (row.tail.length > tailLength) {
      this.changes.pages.push({ jobId: row.id, lastSeq: row.lastSeq, lines: row.tail });
      row.tail = "";
    }
    if (job.unwrittenStream !== "") this.#addStreamPage(job);
    detachPayloads(row, this.changes.payloads, stored !== undefined && !hasNewInput);
    const isEventsOnly = job.unwritten === "events";
    if (stored) this.changes.updates.push({ row, fromEpoch: stored.epoch, isEventsOnly, hasNewInput });
    else {
      this.changes.inserts.push(row);
      this.tally.of(row.type).submitted++;
    }
    if (stored?.state !== row.state || stored.version !== row.version) {
      if (stored) this.#addCount(row.type, stored, -1);
      this.#addCount(row.type, row, 1);
    }
    job.stored = storedPartOf(row);
    job.unwritten = "nothing";
    job.hasNewInput = false;
  }

  #addStreamPage(job: TrackedJob): void {
    const { id, stream } = job.row;
    this.changes.streamPages.push({ jobId: id, lastSeq: stream?.lastSeq ?? 0, lines: job.unwrittenStream });
    job.unwrittenStream = "";
  }

  #addCount(type: string, { state, version }: Pick<JobRow, "state" | "version">, count: number): void {
    const sum = this.#counts.find(
      (each) => each.state === state && each.type === type && each.version === version,
    );
    if (sum) sum.count += count;
    else {
      this.#counts.push({ type, version, state, count });
      this.tally.of(type);
    }
  }
}

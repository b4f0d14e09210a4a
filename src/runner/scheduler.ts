// Decides the order in which things happen inside one job, so that a replay repeats it.
//
// A job's code is deterministic except for two things: what its steps give, and in which order the steps of
// parallel branches end. The journal has both, because of one rule: every branch runs until it waits before
// anything is taken from the event queue, and an outcome is recorded at the moment that it is taken from there and
// delivered to its branch. So the order of the stored outcomes is the order in which the code saw them.
//
// A replay needs no mode of its own. A step that finds its outcome in the journal puts that in the event queue under
// its stored position, which sorts before any time on the clock. The queue then delivers, of the stored outcomes
// that some branch is waiting for, the earliest stored, and comes to live work only when there is none. Hence a race
// has the same winner, no loser's task is ever started again, and the outcome of a step that has been removed from
// the code is simply never asked for.
//
// For example, a job runs `job.all([left, right])`. `left` does the task `a` and then `b`; `right` does `c` and then
// `d`. The process dies while `b` and `d` run, and leaves this journal. A step's id is its branch, how often its name
// has occurred there, and the name.
//
//     seq  event      step id
//     1    submitted
//     2    started
//     3    step       /all1.1:1:c
//     4    step       /all1.0:1:a
//
// The replay goes like this:
//
//     1. `left` asks for `a`, which is stored: its outcome is queued under position 4.
//     2. `right` asks for `c`, which is queued under position 3. Now both branches wait.
//     3. The queue delivers `c`, though `a` was asked for first. `right` asks for `d`, which is not stored, so the
//        start of that task is queued under the present time.
//     4. The queue delivers `a`, since position 4 sorts before any time. `left` asks for `b`, which is queued likewise.
//     5. Nothing stored is left, so `d` and `b` start. `a` and `c` have not run again.
//
// A branch that never waits would shut out the event queue, and with it timeouts and cancels. So at `giveWay`, and
// now and then at other steps that end at once, it pauses for a *gap*: it counts as waiting while a few events are
// taken, by the same rule as ever. What is delivered then is recorded as `during` that step, and a replay delivers
// the same things at the same step. A gap in which nothing is delivered leaves no event. So before anything that a
// busy branch has decided takes effect outside the job, the journal is told how far that branch has come, and a replay
// takes no live event until it is there.
import type { Clock } from "../platform/clock.js";
import { EventQueue, FIRST_LIVE_TIME, storedTime } from "./event-queue.js";
import type { Journal, Point } from "./journal.js";

/** A branch, as the scheduler sees it. */
export interface Runnable {
  /** Runs it up to its next step, or its end. */
  advance(): void;
}

/** How many steps that end at once may follow each other before there is a gap. */
const MAX_STREAK = 256;

/** A pause of the busy branches, in which events are taken. */
interface Gap {
  /** The step at which the first of them paused. */
  step: string;
  branches: Runnable[];
  /** Starts at the size of the event queue, so that new events cannot keep the branches paused for ever. */
  eventsLeft?: number;
}

/** Runs the branches of one job that are ready, and takes an event when none is. */
export class Scheduler {
  readonly eventQueue = new EventQueue();
  /** While an event is taken in a gap, the step at which that gap is. */
  during: string | undefined;
  /**
   * The step of the last gap that a busy branch has continued past, until an event shows that. A replay could let a
   * timer or a cancel in there, and decide otherwise, so nothing may touch the world while this is set.
   */
  unstoredGap: string | undefined;
  /** Set for a dry run, which delivers stored outcomes and takes no other event. */
  isReplayOnly = false;
  readonly #clock: Clock;
  readonly #journal: Journal;
  /** The branch that was running, if its step ended at once. */
  #current: Runnable | undefined;
  #ready: Runnable[] = [];
  #head = 0;
  #streak = 0;
  #gap: Gap | undefined;
  /** Set until this run has come as far as an earlier one. Where that took no event, this one must not either. */
  #retracingTo: Point | undefined;
  #now = 0;

  constructor(clock: Clock, journal: Journal) {
    this.#clock = clock;
    this.#journal = journal;
    this.#retracingTo = journal.furthest;
  }

  /** Never goes back, so that what was due stays due. */
  now(): number {
    this.#now = Math.max(this.#now, this.#clock.now());
    return this.#now;
  }

  /** Has the branch run after those that are ready already. */
  runLast(branch: Runnable): void {
    this.#ready.push(branch);
  }

  /** Has the branch that was running continue before any other. */
  runFirst(branch: Runnable): void {
    this.#current = branch;
  }

  /** Advances one branch or else takes one event. False if there is nothing to do for now. */
  tick(): boolean {
    const branch = this.#nextBranch();
    if (branch) {
      branch.advance();
      return true;
    }
    this.#streak = 0;
    if (this.#gap) {
      if (!this.#takeDuring(this.#gap)) this.#close(this.#gap);
      return true;
    }
    // Once no branch waits for a stored outcome, the point has been passed, or is no longer in the code.
    if (this.#retracingTo && this.eventQueue.nextTime >= FIRST_LIVE_TIME) this.#retracingTo = undefined;
    return this.#takeEvent(this.now());
  }

  /** For a branch whose step has ended at once. It continues straight away, or else pauses for a gap. */
  checkpoint(branch: Runnable, step: string, givesWay: boolean): void {
    if (this.#retracingTo?.step === step) this.#retracingTo = undefined;
    if (!givesWay && ++this.#streak < MAX_STREAK && this.#journal.deliveredDuring(step) === undefined) {
      this.runFirst(branch);
      return;
    }
    this.#streak = 0;
    this.#gap ??= { step, branches: [] };
    this.#gap.branches.push(branch);
  }

  #takeDuring(gap: Gap): boolean {
    const storedUpTo = this.#journal.deliveredDuring(gap.step);
    if (storedUpTo !== undefined) return this.#takeEvent(storedTime(storedUpTo));
    gap.eventsLeft ??= this.eventQueue.size;
    if (this.#retracingTo || gap.eventsLeft-- === 0) return false;
    this.during = gap.step;
    const hasTaken = this.#takeEvent(this.now());
    this.during = undefined;
    return hasTaken;
  }

  #close({ step, branches }: Gap): void {
    this.#gap = undefined;
    if (!this.#retracingTo) this.unstoredGap = step;
    else if (this.#retracingTo.endOfGap === step) this.#retracingTo = undefined;
    for (const branch of branches) this.runLast(branch);
  }

  #takeEvent(dueBy: number): boolean {
    const seq = this.#retracingTo?.deliveredSeq;
    if (seq !== undefined && storedTime(seq) <= dueBy && this.eventQueue.nextTime === storedTime(seq))
      this.#retracingTo = undefined;
    return this.eventQueue.runNext(this.isReplayOnly ? Math.min(dueBy, FIRST_LIVE_TIME - 1) : dueBy);
  }

  #nextBranch(): Runnable | undefined {
    const current = this.#current;
    this.#current = undefined;
    if (current || this.#head === this.#ready.length) return current;
    const branch = this.#ready[this.#head++];
    // `shift` would copy a long queue each time.
    if (this.#head * 2 >= this.#ready.length) {
      this.#ready = this.#ready.slice(this.#head);
      this.#head = 0;
    }
    return branch;
  }
}

// The order in which things happen inside one job, which is what makes a replay faithful.
//
// A job's code is deterministic except for two things: what its steps give, and in which order the steps of
// parallel branches end. The journal has both, because of one rule: every branch runs until it waits before
// anything is taken from the agenda, and an outcome is recorded at the moment that it is taken from there and
// handed to its branch. So the order of the stored outcomes is the order in which the code saw them.
//
// A replay needs no mode of its own. A step that finds its outcome in the journal puts that on the agenda under
// its stored position, which sorts before any time on the clock. The agenda then hands back, of the stored
// outcomes that some branch is waiting for, the earliest stored, and comes to live work only when there is none.
// Hence a race has the same winner, no loser's task is ever started again, and the outcome of a step that has
// been removed from the code is simply never asked for.
//
// A branch that never waits would shut out the agenda, and with it timeouts and cancels. So at `giveWay`, and
// now and then at other steps that end at once, it *stands aside*: it counts as waiting for a few of the agenda's
// turns, which follow the same rule as ever. What is handed over then is recorded as `during` that step, and a
// replay lets the same things in at the same step.
import type { Clock } from "../platform/clock.js";
import { EventQueue, FIRST_LIVE_TIME, storedTime } from "./event-queue.js";
import type { Journal, Point } from "./journal.js";

export interface Runnable {
  advance(): void;
}

/** How many steps that end at once may follow each other before the agenda is let in. */
const MAX_STREAK = 256;

/** The time for which busy branches stand aside. */
interface Gap {
  /** The step at which the first of them did. */
  step: string;
  branches: Runnable[];
  /** Set at the agenda's first turn to what it then holds, so that it cannot shut the branches out in return. */
  eventsLeft?: number;
}

export class Scheduler {
  readonly eventQueue = new EventQueue();
  /** The step at which the agenda is being let in, while it is. */
  during: string | undefined;
  /**
   * Set once a busy branch has gone on past a gap that the journal does not show. A replay could let a timer or a
   * cancel in there, so a task stores its beginning, and clears this, before it touches the world.
   */
  isAheadOfJournal = false;
  readonly #clock: Clock;
  readonly #journal: Journal;
  /** The branch that was running, if its step ended at once. */
  #current: Runnable | undefined;
  #ready: Runnable[] = [];
  #head = 0;
  #streak = 0;
  #gap: Gap | undefined;
  /** Set until this run has come as far as an earlier one. Where that let nothing in, this one must not either. */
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

  runLast(branch: Runnable): void {
    this.#ready.push(branch);
  }

  runFirst(branch: Runnable): void {
    this.#current = branch;
  }

  /** Advances one branch or else takes one item from the agenda. False if there is nothing to do for now. */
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
    // Whatever the point was, it is behind once all branches wait for nothing stored, or gone from the code.
    if (this.#retracingTo && this.eventQueue.nextTime >= FIRST_LIVE_TIME) this.#retracingTo = undefined;
    return this.#takeEvent(this.now());
  }

  /** For a branch whose step has ended without the agenda. It goes straight on, or else stands aside. */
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

  #close({ branches }: Gap): void {
    this.#gap = undefined;
    if (!this.#retracingTo) this.isAheadOfJournal = true;
    for (const branch of branches) this.runLast(branch);
  }

  #takeEvent(dueBy: number): boolean {
    const seq = this.#retracingTo?.deliveredSeq;
    if (seq !== undefined && storedTime(seq) <= dueBy && this.eventQueue.nextTime === storedTime(seq))
      this.#retracingTo = undefined;
    return this.eventQueue.runNext(dueBy);
  }

  #nextBranch(): Runnable | undefined {
    const current = this.#current;
    this.#current = undefined;
    if (current || this.#head === this.#ready.length) return current;
    const branch = this.#ready[this.#head++];
    // `shift` would copy a long line each time.
    if (this.#head * 2 >= this.#ready.length) {
      this.#ready = this.#ready.slice(this.#head);
      this.#head = 0;
    }
    return branch;
  }
}

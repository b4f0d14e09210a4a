// Shares a type's capacity among its keys, by start-time fair queueing. Each queued job is given a position once, its
// *turn*, and jobs start in the order of their turns, so a claim is one walk down an index however many keys there are.
//
// A key's jobs get turns a round apart, and a key that has none waiting joins at the round now being served. So a key
// with 100,000 jobs spreads them over 100,000 rounds, and another key's one job is next. Rounds are the even numbers. A
// joining key takes the odd number before the next round. That puts it ahead of the keys that were served in the last
// round, yet a stream of new keys cannot keep the next round from coming.
import type { QueuePlace } from "../../store/store.js";
import type { Commit } from "../commit.js";
import type { TrackedJob } from "../tracked-job.js";

/** Bounds the rows that a claim rewrites if it must hold a key's jobs after all. */
const UNHELD_ROUNDS = 64;

const nextOdd = (turn: number): number => turn + (turn % 2 === 0 ? 1 : 2);
const nextRound = (turn: number): number => turn + (turn % 2 === 0 ? 2 : 3);

export class FairQueue {
  /** For each type, the turn of the job that this node started last. */
  readonly #served = new Map<string, number>();

  /** Records the turn of a job that is starting. A new key joins just after it. */
  markServed(type: string, turn: number): void {
    this.#served.set(type, turn);
  }

  /** Gives each job a stored queue and a turn, in this order. One that has run before goes in `resume`, by time. */
  async assign(commit: Commit, jobs: TrackedJob[], hasBacklog: boolean): Promise<void> {
    const lanes = new Map<string, { place: QueuePlace; jobs: TrackedJob[] }>();
    for (const job of jobs) {
      const { row } = job;
      if (row.startedAt !== null) {
        row.queue = "resume";
        row.turn = commit.now;
        commit.touch(job);
        continue;
      }
      const place = { type: row.type, version: row.version, key: row.key ?? "", priority: row.priority };
      const name = `${place.type}\0${place.key}\0${place.priority}`;
      const lane = lanes.get(name) ?? { place, jobs: [] };
      lanes.set(name, lane);
      lane.jobs.push(job);
    }
    if (lanes.size === 0) return;

    const stored = await commit.tx.turnRanges([...lanes.values()].map(({ place }) => place));
    for (const [index, lane] of [...lanes.values()].entries()) {
      const { first = null, last = null } = stored[index] ?? {};
      const next = nextOdd(this.#beingServed(lane.place.type, first));
      const unheldUntil = next + 2 * unheldRounds(commit, lane.place, hasBacklog);
      let turn = last === null ? next : Math.max(next, nextRound(last));
      const firstHeld = firstToHold(commit, lane.place, last !== null);
      for (const [position, job] of lane.jobs.entries()) {
        job.row.queue = position < firstHeld || turn < unheldUntil ? "start" : "held";
        job.row.turn = turn;
        commit.touch(job);
        turn = nextRound(turn);
      }
    }
  }

  /** Gives the turn now being served. The remembered one may be stale or of another priority, so `first` bounds it. */
  #beingServed(type: string, first: number | null): number {
    const remembered = this.#served.get(type) ?? 0;
    return first === null ? remembered : Math.min(Math.max(remembered, first - 2), first);
  }
}

/**
 * Gives how many of a lane's new jobs go to `start` in any case. The others probably cannot start soon, and are written as
 * held so that their rows need not be written again for that. `LockedLanes` releases any that do fit, in this same commit.
 */
function firstToHold({ deps }: Commit, { type, key }: QueuePlace, hasOthersQueued: boolean): number {
  const { concurrencyPerKey = Infinity, rateLimitPerKey } = deps.types.get(type) ?? {};
  const limit = Math.min(concurrencyPerKey, rateLimitPerKey?.limit ?? Infinity);
  if (key === "" || limit === Infinity) return Infinity;
  return hasOthersQueued ? 0 : limit;
}

/**
 * Gives for how many rounds ahead no job is held. While jobs wait for a slot anyway, a key's next job is rarely due before
 * its last has ended, so this spares most of them their release. But a claim reads the queue before it locks the lanes,
 * and in a cluster another node may release an earlier job between the two.
 */
function unheldRounds({ deps, tx }: Commit, { type }: QueuePlace, hasBacklog: boolean): number {
  const waitsForSlot = hasBacklog || (deps.types.get(type)?.reached.length ?? 0) > 0;
  return waitsForSlot && !tx.cluster ? UNHELD_ROUNDS : 0;
}

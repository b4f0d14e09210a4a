/** What a queued event belongs to, such as a step. Once that has closed, the event is skipped. */
export interface EventOwner {
  readonly isOpen: boolean;
}

interface QueuedEvent {
  time: number;
  rank: number;
  number: number;
  owner: EventOwner;
  action: () => void;
}

const precedes = (a: QueuedEvent, b: QueuedEvent): boolean =>
  (a.time - b.time || a.rank - b.rank || a.number - b.number) < 0;

/** Gives the time at which to queue a stored outcome: before any clock time, in the order of storing. */
export const storedTime = (seq: number): number => seq - 2 ** 30;

/** After every stored outcome, and before everything else. */
export const FIRST_LIVE_TIME = -1;

/** One run's pending actions, ordered by time and then by arrival, in a binary heap. */
export class EventQueue {
  readonly #heap: QueuedEvent[] = [];
  #added = 0;

  /** The number of events, including those that will be skipped. */
  get size(): number {
    return this.#heap.length;
  }

  /** When the first event is due, or `Infinity` if there is none. */
  get nextTime(): number {
    while (this.#heap[0]?.owner.isOpen === false) this.#pop();
    return this.#heap[0]?.time ?? Infinity;
  }

  /** Queues an action. Events with the same time go by `rank`, and then in the order added. */
  add(time: number, owner: EventOwner, action: () => void, rank = 0): void {
    const heap = this.#heap;
    const item = { time, rank, number: this.#added++, owner, action };
    let index = heap.length;
    while (index > 0) {
      const parent = heap[(index - 1) >> 1];
      if (!parent || precedes(parent, item)) break;
      heap[index] = parent;
      index = (index - 1) >> 1;
    }
    heap[index] = item;
  }

  /** Runs the first event if it is due by `time`, and says whether it did. */
  runNext(time: number): boolean {
    if (this.nextTime > time) return false;
    this.#pop()?.action();
    return true;
  }

  #pop(): QueuedEvent | undefined {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (!last || last === first) return first;
    let index = 0;
    for (;;) {
      const left = heap[2 * index + 1];
      const right = heap[2 * index + 2];
      const child = left && right && precedes(right, left) ? right : left;
      if (!child || precedes(last, child)) break;
      heap[index] = child;
      index = 2 * index + (child === left ? 1 : 2);
    }
    heap[index] = last;
    return first;
  }
}

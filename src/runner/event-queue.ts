/** Whatever an agenda item is for. Once that has closed, the item is passed over. */
export interface Open {
  readonly isOpen: boolean;
}

interface QueuedEvent {
  time: number;
  rank: number;
  number: number;
  owner: Open;
  action: () => void;
}

const precedes = (a: QueuedEvent, b: QueuedEvent): boolean =>
  (a.time - b.time || a.rank - b.rank || a.number - b.number) < 0;

/** Stored outcomes are filed under times before any clock's, in the order in which they were stored. */
export const storedTime = (seq: number): number => seq - 2 ** 30;

/** After every stored outcome, and before everything else. */
export const FIRST_LIVE_TIME = -1;

/** All that is to happen to one run, by time and then by arrival: a binary heap. */
export class EventQueue {
  readonly #heap: QueuedEvent[] = [];
  #added = 0;

  get size(): number {
    return this.#heap.length;
  }

  /** `Infinity` if there is nothing. */
  get nextTime(): number {
    while (this.#heap[0]?.owner.isOpen === false) this.#pop();
    return this.#heap[0]?.time ?? Infinity;
  }

  /** Items with one time go by `rank`, and then in the order added. */
  add(time: number, owner: Open, action: () => void, rank = 0): void {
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

  /** Runs the first item if it is due by `time`, and says whether it did. */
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

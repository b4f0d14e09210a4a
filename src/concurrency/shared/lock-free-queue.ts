import { invalidArgument } from "../errors.js";
import { TextQueue } from "../memory/text-queue.js";
import { Attachment, type CapacityOptions, capacityOf, type Handle } from "./handle.js";
import { toJson } from "./json.js";

/** What to post to another thread, for `LockFreeQueue.from`. */
export type LockFreeQueueHandle = Handle<"LockFreeQueue">;

/**
 * A first-in, first-out queue of JSON values for any number of producing and consuming threads.
 *
 * @example
 * const queue = new LockFreeQueue<string>({ bytes: 65_536 });
 * new Worker(file, { workerData: queue.handle }); // there: LockFreeQueue.from(workerData).enqueue("hi")
 * await queue.wait();
 * for (const item of queue.dequeue()) console.log(item);
 */
export class LockFreeQueue<T = unknown> {
  readonly handle: LockFreeQueueHandle;
  readonly #texts: TextQueue;

  /** Opens the queue of a `handle` from another thread. Throws `wrong_handle` for any other value. */
  static from<T = unknown>(handle: LockFreeQueueHandle): LockFreeQueue<T> {
    return new LockFreeQueue<T>(new Attachment("LockFreeQueue", handle));
  }

  constructor(options: CapacityOptions | Attachment<LockFreeQueueHandle> = {}) {
    this.handle =
      options instanceof Attachment
        ? options.handle
        : { kind: "LockFreeQueue", buffer: TextQueue.allocate(capacityOf(options)) };
    this.#texts = new TextQueue(this.handle.buffer);
  }

  /** The number of items: exact while no other thread uses the queue, and an estimate otherwise. */
  get count(): number {
    return this.#texts.count;
  }

  /** Adds an item, or returns false if the queue is full. Throws if it is not JSON or could never fit. */
  enqueue(item: T): boolean {
    return this.#texts.enqueue(toJson(item));
  }

  /** Adds all the items, with no other between them, or adds none and returns false. */
  enqueueAll(items: Iterable<T>): boolean {
    return this.#texts.enqueueAll(Array.from(items, (item) => toJson(item)));
  }

  /** Adds any text as it is. Unless it is JSON, it must be taken with `dequeueText`. */
  enqueueText(text: string): boolean {
    if (typeof text !== "string") throw invalidArgument("text", "a string", text);
    return this.#texts.enqueue(text);
  }

  /** Takes the oldest item, or returns `undefined` if there is none. */
  dequeueSingle(): T | undefined {
    const text = this.#texts.dequeue();
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** Takes the oldest item as unparsed text, or returns `undefined` if there is none. */
  dequeueText(): string | undefined {
    return this.#texts.dequeue();
  }

  /** Takes up to `max` items, each when the loop reaches it, so leaving the loop early loses none. */
  *dequeue(max = Number.POSITIVE_INFINITY): Generator<T, void, undefined> {
    if (!(max >= 0)) throw invalidArgument("max", "a number, 0 or more", max);
    for (let taken = 1; taken <= max; taken++) {
      const item = this.dequeueSingle();
      if (item === undefined) return;
      yield item;
    }
  }

  /** Resolves when there may be an item, or when `signal` aborts. Until then it keeps the thread alive. */
  wait(signal?: AbortSignal): Promise<void> {
    return this.#texts.bell.wait(signal);
  }
}

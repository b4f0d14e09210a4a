import { invalidArgument } from "../errors.js";
import { TextQueue } from "../memory/text-queue.js";
import { Attachment, type CapacityOptions, capacityOf, type Handle } from "./handle.js";
import { toJson } from "./json.js";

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

  /** Exact while no other thread is at work on the queue, and an estimate otherwise. */
  get count(): number {
    return this.#texts.count;
  }

  /** False when the queue is full. Throws for a value that is not JSON or could never fit. */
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

  /** The oldest item, or `undefined` when there is none. */
  dequeueSingle(): T | undefined {
    const text = this.#texts.dequeue();
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** The oldest item's text, unparsed. */
  dequeueText(): string | undefined {
    return this.#texts.dequeue();
  }

  /** Up to `max` items. Each is taken when the loop reaches it, so leaving the loop early loses none. */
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

import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { LockFreeQueue, type LockFreeQueueHandle } from "../../concurrency/index.js";
import type { Channel } from "../../platform/channel.js";

const QUEUE_BYTES = 4 * 1024 * 1024;
/** In UTF-16 units. A batch that is longer crosses in pieces, so a message may be larger than its queue. */
const PIECE_LENGTH = 64 * 1024;
/** Starts every piece but a batch's last. A batch is a JSON array, so it cannot start with this. */
const MORE = "+";
const LAST = "=";
/** Lets the receiver start on a long batch while the rest is being written. */
const BATCH_MESSAGES = 256;
/** Longer than an event-loop iteration takes for one batch, unless something else is holding the thread. */
const LOOP_ITERATION_MS = 4;
const RETRY_MS = 1;

export interface ChannelHandle {
  outgoing: LockFreeQueueHandle;
  incoming: LockFreeQueueHandle;
}

/** Makes the two ends of a new channel. */
export function channelHandles(): [ChannelHandle, ChannelHandle] {
  const there = new LockFreeQueue({ bytes: QUEUE_BYTES }).handle;
  const back = new LockFreeQueue({ bytes: QUEUE_BYTES }).handle;
  return [
    { outgoing: there, incoming: back },
    { outgoing: back, incoming: there },
  ];
}

/**
 * A channel over two lock-free queues. A flush is one JSON text and, as a rule, one enqueue. What does not fit in a
 * full queue waits here while the thread keeps receiving, so two threads never wait on each other's full queue. Each
 * sender must itself limit how much it has under way.
 */
export class QueueChannel<Out, In> implements Channel<Out, In> {
  readonly #outgoing: LockFreeQueue;
  readonly #incoming: LockFreeQueue;
  readonly #closing = new AbortController();
  #batch: Out[] = [];
  readonly #unsent: string[] = [];
  #isFlushDue = false;
  #retry: NodeJS.Timeout | undefined;
  #receive: ((message: In) => void) | undefined;
  #pieces = "";

  constructor({ outgoing, incoming }: ChannelHandle) {
    this.#outgoing = LockFreeQueue.from(outgoing);
    this.#incoming = LockFreeQueue.from(incoming);
  }

  send(message: Out): void {
    this.#batch.push(message);
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => {
      this.#isFlushDue = false;
      this.flush();
    });
  }

  flush(): void {
    const batch = this.#batch;
    if (batch.length === 0) return;
    this.#batch = [];
    for (let start = 0; start < batch.length; start += BATCH_MESSAGES) {
      this.#add(batch.slice(start, start + BATCH_MESSAGES));
    }
    this.#push();
  }

  listen(receive: (message: In) => void): void {
    this.#receive = receive;
    void this.#pump();
  }

  poll(): void {
    this.#deliver(Infinity);
  }

  /** Delivers a message that has come by another way, after those that are in the queue. */
  deliver(message: In): void {
    this.poll();
    this.#receive?.(message);
  }

  /** Stops listening and sending. Whatever has not been enqueued is dropped. */
  close(): void {
    this.#closing.abort();
    clearTimeout(this.#retry);
  }

  /**
   * Delivers batches as they arrive, and yields to the event loop after each. One batch's work is then done, and its
   * objects garbage, before the next is read: thousands of jobs that were all loaded first would each survive a
   * collection. A thread with long event-loop iterations takes more at once, or it would fall behind.
   */
  async #pump(): Promise<void> {
    const { signal } = this.#closing;
    for (let batches = 1; !signal.aborted; ) {
      if (this.#deliver(batches * BATCH_MESSAGES)) {
        const began = performance.now();
        await yieldToEventLoop();
        batches = Math.max((performance.now() - began) / LOOP_ITERATION_MS, 1);
      } else {
        await this.#incoming.wait(signal);
        batches = 1;
      }
    }
  }

  /** Delivers whole batches until it has delivered `enough` messages. Gives false if the queue ran empty first. */
  #deliver(enough: number): boolean {
    const receive = this.#receive;
    if (!receive) return false;
    for (let delivered = 0; delivered < enough; ) {
      const text = this.#incoming.dequeueText();
      if (text === undefined) return false;
      if (text[0] === MORE) this.#pieces += text.slice(1);
      else {
        const messages: In[] = JSON.parse(text[0] === LAST ? this.#pieces + text.slice(1) : text);
        this.#pieces = "";
        for (const message of messages) receive(message);
        delivered += messages.length;
      }
    }
    return true;
  }

  #add(messages: Out[]): void {
    let text: string;
    try {
      text = JSON.stringify(messages);
    } catch (error) {
      // Together they are longer than a string can be.
      if (!(error instanceof RangeError) || messages.length === 1) throw error;
      for (const message of messages) this.#add([message]);
      return;
    }
    if (text.length <= PIECE_LENGTH) {
      this.#unsent.push(text);
      return;
    }
    // A cut may go through a surrogate pair. The queue carries the halves as they are.
    for (let start = 0; start < text.length; start += PIECE_LENGTH) {
      const end = start + PIECE_LENGTH;
      this.#unsent.push((end < text.length ? MORE : LAST) + text.slice(start, end));
    }
  }

  #push(): void {
    if (this.#closing.signal.aborted) return;
    const firstRefused = this.#unsent.findIndex((piece) => !this.#outgoing.enqueueText(piece));
    this.#unsent.splice(0, firstRefused < 0 ? Infinity : firstRefused);
    if (firstRefused < 0 || this.#retry) return;
    this.#retry = setTimeout(() => {
      this.#retry = undefined;
      this.#push();
    }, RETRY_MS);
  }
}

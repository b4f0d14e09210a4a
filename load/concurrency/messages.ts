// Measures how fast messages from another thread arrive, through a `LockFreeQueue` or a `MessagePort`.
import { MessageChannel, type Worker } from "node:worker_threads";
import { LockFreeQueue } from "#src/concurrency/index.js";
import { perSecondSince } from "../harness/statistics.js";
import type { Message, SendCommand } from "./producer-thread.js";

const COUNT = 200_000;

/** Checks that every message arrives, in order. */
class Receiver {
  #next = 0;

  /** Whether every message has arrived. */
  get done(): boolean {
    return this.#next === COUNT;
  }

  /** Counts a message or a batch, and throws if one is out of order. */
  receive(item: Message | Message[]): void {
    if (Array.isArray(item)) for (const message of item) this.receive(message);
    else if (item.sequence !== this.#next++) throw new Error(`Message ${item.sequence} is out of order`);
  }
}

/** Measures messages a second through a `LockFreeQueue`, with `batch` in each item. */
export async function throughQueue(producer: Worker, batch: number): Promise<number> {
  const queue = new LockFreeQueue<Message | Message[]>();
  const receiver = new Receiver();
  const startMs = performance.now();
  producer.postMessage({ count: COUNT, batch, queue: queue.handle } satisfies SendCommand);
  while (!receiver.done) {
    await queue.wait();
    for (const item of queue.dequeue()) receiver.receive(item);
  }
  return perSecondSince(COUNT, startMs);
}

/** Measures messages a second through `postMessage`, with `batch` in each call. */
export async function throughPort(producer: Worker, batch: number): Promise<number> {
  const { port1, port2 } = new MessageChannel();
  const receiver = new Receiver();
  const startMs = performance.now();
  producer.postMessage({ count: COUNT, batch, port: port2 } satisfies SendCommand, [port2]);
  await new Promise<void>((resolve) => {
    port1.on("message", (item: Message | Message[]) => {
      receiver.receive(item);
      if (receiver.done) resolve();
    });
  });
  const rate = perSecondSince(COUNT, startMs);
  port1.close();
  return rate;
}

// Runs in a worker thread, and sends the messages that messages.ts asks for.
import { type MessagePort, parentPort } from "node:worker_threads";
import { LockFreeQueue, type LockFreeQueueHandle } from "#src/concurrency/index.js";

export interface Message {
  type: string;
  jobId: string;
  sequence: number;
  result: { ok: boolean };
}

/** Tells the thread to send `count` messages. With a `batch` above 1, that many are sent as one array. */
export type SendCommand = { count: number; batch: number } & (
  | { queue: LockFreeQueueHandle }
  | { port: MessagePort }
);

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

function message(sequence: number): Message {
  return { type: "step", jobId: "01JF3Z8Q4N7K2M9X", sequence, result: { ok: true } };
}

function senderFor(command: SendCommand): (item: Message | Message[]) => void {
  if ("port" in command) return (item) => command.port.postMessage(item);
  const queue = LockFreeQueue.from<Message | Message[]>(command.queue);
  return (item) => {
    while (!queue.enqueue(item)) Atomics.wait(neverNotified, 0, 0, 1);
  };
}

parentPort?.on("message", (command: SendCommand) => {
  const send = senderFor(command);
  const { count, batch } = command;
  for (let sent = 0; sent < count; sent += batch) {
    send(batch === 1 ? message(sent) : Array.from({ length: batch }, (_, index) => message(sent + index)));
  }
});

// The connections over which watchers get events: websockets and server-sent events.
import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import type { WebSocket } from "@fastify/websocket";

/** With this much unsent, a watcher is no longer fed live, but from the store at its own pace. */
const CONGESTED_BYTES = 256 * 1024;
/** A watcher that shows no sign of life over this many keep-alives is closed at the next. */
const MAX_UNANSWERED_PINGS = 2;

export type CloseReason = "done" | "gone" | "shutdown" | "tryAgain";

export interface Frame {
  json: string;
  /** An event's `seq`. */
  id?: number;
}

/** One watcher's connection. */
export abstract class WatcherConnection {
  isClosed = false;
  readonly stream: Writable;
  readonly #onClose = new Set<() => void>();
  #lastRead: Promise<unknown> = Promise.resolve();

  constructor(stream: Writable) {
    this.stream = stream;
    this.isClosed = stream.destroyed;
    stream.once("close", () => this.#markClosed());
  }

  /** How much has been written and is still buffered. */
  get unsentBytes(): number {
    return this.stream.writableLength;
  }

  /** Whether so much is buffered that no more events should be sent for now. */
  get isCongested(): boolean {
    return this.unsentBytes > CONGESTED_BYTES;
  }

  /** Sends the frames in one write. It does nothing once the connection is closed. */
  send(frames: readonly Frame[]): void {
    if (this.isClosed) return;
    this.stream.cork();
    for (const frame of frames) this.write(frame);
    this.stream.uncork();
  }

  /** Ends the connection, and calls the `onClose` listeners. A websocket's client is sent the reason. */
  close(reason: CloseReason): void {
    if (this.isClosed) return;
    this.#markClosed();
    this.end(reason);
  }

  /** Calls `listener` when the connection closes, or soon if it has. Returns a function that removes it. */
  onClose(listener: () => void): () => void {
    if (this.isClosed) queueMicrotask(listener);
    else this.#onClose.add(listener);
    return () => this.#onClose.delete(listener);
  }

  /** Runs reads of the store one at a time, each once there is no congestion, so a connection buffers one at most. */
  whenThereIsRoom<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#lastRead.then(() => this.#drained()).then(task);
    this.#lastRead = result.catch(() => {});
    return result;
  }

  /** Keeps proxies from closing a quiet connection, and finds out whether anybody is still there. */
  abstract keepAlive(): void;

  protected abstract write(frame: Frame): void;

  protected abstract end(reason: CloseReason): void;

  #drained(): Promise<void> | undefined {
    if (this.isClosed || !this.isCongested) return undefined;
    return new Promise((resolve) => {
      const stopListening = this.onClose(resolve);
      this.stream.once("drain", () => {
        stopListening();
        resolve();
      });
    });
  }

  #markClosed(): void {
    this.isClosed = true;
    for (const listener of this.#onClose) listener();
    this.#onClose.clear();
  }
}

const CLOSE_FRAMES: Record<CloseReason, [code: number, text: string]> = {
  done: [1000, "The job has ended."],
  gone: [4404, "The job has been deleted."],
  shutdown: [1001, "The service is shutting down; connect again with `after`."],
  tryAgain: [1013, "Cannot keep this connection fed; connect again with `after`."],
};

/** A watcher on a websocket. */
export class SocketConnection extends WatcherConnection {
  readonly #socket: WebSocket;
  #unansweredPings = 0;

  /** `stream` is the one that the websocket writes to. */
  constructor(socket: WebSocket, stream: Writable) {
    super(stream);
    this.#socket = socket;
    socket.on("pong", () => {
      this.#unansweredPings = 0;
    });
  }

  keepAlive(): void {
    if (this.#unansweredPings++ < MAX_UNANSWERED_PINGS) this.#socket.ping();
    else this.close("tryAgain");
  }

  protected write({ json }: Frame): void {
    this.#socket.send(json);
  }

  protected end(reason: CloseReason): void {
    this.#socket.close(...CLOSE_FRAMES[reason]);
  }
}

/** A watcher on server-sent events. */
export class EventStreamConnection extends WatcherConnection {
  #congestedPings = 0;

  constructor(response: ServerResponse) {
    super(response);
    response.on("drain", () => {
      this.#congestedPings = 0;
    });
    response.writeHead(200, {
      "content-type": "text/event-stream; charset=utf-8",
      "cache-control": "no-store",
      // Asks nginx not to hold events back.
      "x-accel-buffering": "no",
    });
    response.flushHeaders();
  }

  keepAlive(): void {
    if (!this.isCongested) this.stream.write(":\n\n");
    else if (this.#congestedPings++ >= MAX_UNANSWERED_PINGS) this.stream.destroy();
  }

  protected write({ id, json }: Frame): void {
    this.stream.write(`id: ${id}\ndata: ${json}\n\n`);
  }

  protected end(): void {
    this.stream.end();
  }
}

import type { Channel } from "../platform/channel.js";

/**
 * A channel within one thread. As between threads, messages go through JSON and arrive on a later event-loop iteration.
 */
export class LocalChannel<Out, In> implements Channel<Out, In> {
  #peer: LocalChannel<In, Out> | undefined;
  #receive: ((message: In) => void) | undefined;
  readonly #arrived: string[] = [];

  /** Makes two ends that are connected to each other. */
  static pair<A, B>(): [LocalChannel<A, B>, LocalChannel<B, A>] {
    const one = new LocalChannel<A, B>();
    const other = new LocalChannel<B, A>();
    one.#peer = other;
    other.#peer = one;
    return [one, other];
  }

  /** Whether no message is in flight in either direction. */
  get isQuiet(): boolean {
    return this.#arrived.length === 0 && (!this.#peer || this.#peer.#arrived.length === 0);
  }

  send(message: Out): void {
    const peer = this.#peer;
    if (peer && peer.#arrived.push(JSON.stringify(message)) === 1) setImmediate(() => peer.poll());
  }

  flush(): void {}

  listen(receive: (message: In) => void): void {
    this.#receive = receive;
    this.poll();
  }

  poll(): void {
    const receive = this.#receive;
    if (receive) for (const text of this.#arrived.splice(0)) receive(JSON.parse(text));
  }

  /** Drops every message that is in flight or sent later, in both directions, as a crash would. */
  disconnect(): void {
    for (const end of [this.#peer, this]) {
      if (!end) continue;
      end.#arrived.length = 0;
      end.#peer = undefined;
    }
  }
}

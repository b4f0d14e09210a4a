import type { Channel } from "../platform/channel.js";

/** A channel within one thread. Messages go through JSON and come on a later turn, as they do between threads. */
export class LocalChannel<Out, In> implements Channel<Out, In> {
  #peer: LocalChannel<In, Out> | undefined;
  #receive: ((message: In) => void) | undefined;
  readonly #arrived: string[] = [];

  static pair<A, B>(): [LocalChannel<A, B>, LocalChannel<B, A>] {
    const one = new LocalChannel<A, B>();
    const other = new LocalChannel<B, A>();
    one.#peer = other;
    other.#peer = one;
    return [one, other];
  }

  /** Whether nothing is under way in either direction. */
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

  /** Loses whatever is under way or sent later, in both directions, as a crash would. */
  disconnect(): void {
    for (const end of [this.#peer, this]) {
      if (!end) continue;
      end.#arrived.length = 0;
      end.#peer = undefined;
    }
  }
}

import type { StoreReader } from "../../store/reader.js";
import type { WatcherConnection } from "./connection.js";
import { type Followed, LOGS, type LogFrame } from "./logs.js";

export type SubscriptionEnd = "done" | "gone" | "tryAgain";

/**
 * Sends one of a job's logs to one watcher. Only the frame right after `cursor` is ever sent, so there can be no gap and
 * no repeat. Live frames are a shortcut: whenever they would leave a gap, or the watcher is slow, the subscription
 * reads from the store until it has caught up.
 */
export class Subscription {
  readonly #followed: Followed;
  readonly #watcher: WatcherConnection;
  readonly #reader: StoreReader;
  readonly #onEnd: (end: SubscriptionEnd) => void;
  #cursor: number;
  #isReading = false;
  /** Set when there is an update that the read under way may not include. */
  #isBehind = false;
  #isOver = false;

  constructor(
    followed: Followed,
    watcher: WatcherConnection,
    reader: StoreReader,
    onEnd: (end: SubscriptionEnd) => void,
  ) {
    this.#followed = followed;
    this.#cursor = followed.after;
    this.#watcher = watcher;
    this.#reader = reader;
    this.#onEnd = onEnd;
  }

  /** Sends live frames, or catches up from the store if they would leave a gap or the watcher is congested. */
  offer(frames: readonly LogFrame[]): void {
    const first = frames[0]?.id ?? 0;
    if (first > this.#cursor + 1 || this.#watcher.isCongested) this.catchUp();
    else this.#send(frames);
  }

  /** Catches up if the store, which has frames up to `lastSeq`, is ahead of the watcher. */
  advanceTo(lastSeq: number): void {
    if (lastSeq > this.#cursor) this.catchUp();
  }

  /** Starts to read from the store, in the background, until every stored frame is sent. */
  catchUp(): void {
    this.#isBehind = true;
    if (!this.#isReading && !this.#isOver) void this.#readUntilCaughtUp();
  }

  /** Sends nothing more, and does not call `onEnd`. */
  stop(): void {
    this.#isOver = true;
  }

  async #readUntilCaughtUp(): Promise<void> {
    this.#isReading = true;
    try {
      while (this.#isBehind && !this.#isOver) await this.#watcher.whenThereIsRoom(() => this.#readOnce());
    } catch {
      this.#end("tryAgain");
    }
    this.#isReading = false;
  }

  async #readOnce(): Promise<void> {
    if (this.#isOver) return;
    this.#isBehind = false;
    const slice = await LOGS[this.#followed.log].read(this.#reader, this.#followed.jobId, this.#cursor);
    if (!slice) {
      this.#end("gone");
      return;
    }
    this.#send(slice.frames);
    if (this.#cursor < slice.lastSeq) this.#isBehind = true;
    else if (slice.hasEnded) this.#end("done");
  }

  /** Sends the frames beyond the cursor. They must be consecutive, and start no later than right after it. */
  #send(frames: readonly LogFrame[]): void {
    const last = frames.at(-1);
    if (this.#isOver || !last || last.id <= this.#cursor) return;
    const fresh = last.id - this.#cursor;
    const unsent = fresh === frames.length ? frames : frames.slice(-fresh);
    const { view } = this.#followed;
    this.#watcher.send(view ? unsent.map(({ id, json }) => ({ id, json: view(json) })) : unsent);
    this.#cursor = last.id;
    if (last.isLast) this.#end("done");
  }

  #end(end: SubscriptionEnd): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#onEnd(end);
  }
}

import { type EventLines, eventJson, parseEvents } from "../../model/event.js";
import { isFinal } from "../../model/job.js";
import type { StoreReader } from "../../store/store.js";
import type { Frame, WatcherConnection } from "./connection.js";

export interface EventFrame extends Frame {
  id: number;
  isLast: boolean;
}

/** Makes a frame of each stored event whose `seq` is above `after`. */
export function toFrames(jobId: string, lines: EventLines, after = 0): EventFrame[] {
  const frames: EventFrame[] = [];
  for (const event of parseEvents(lines)) {
    if (event.seq > after)
      frames.push({ id: event.seq, json: eventJson(jobId, event), isLast: isFinal(event.event) });
  }
  return frames;
}

/** Gives a frame's JSON as one watcher is to see it. */
export type View = (json: string) => string;

export type SubscriptionEnd = "done" | "gone" | "tryAgain";

/**
 * Sends one job's events to one watcher. Only the event right after `cursor` is ever sent, so there can be no gap and
 * no repeat. Live events are a shortcut: whenever they would leave a gap, or the watcher is slow, the subscription
 * reads from the store until it has caught up.
 */
export class Subscription {
  readonly #jobId: string;
  readonly #watcher: WatcherConnection;
  readonly #reader: StoreReader;
  readonly #onEnd: (end: SubscriptionEnd) => void;
  readonly #view: View | undefined;
  #cursor: number;
  #isReading = false;
  /** Set when there is an update that the read under way may not include. */
  #isBehind = false;
  #isOver = false;

  constructor(
    jobId: string,
    after: number,
    watcher: WatcherConnection,
    reader: StoreReader,
    onEnd: (end: SubscriptionEnd) => void,
    view?: View,
  ) {
    this.#view = view;
    this.#jobId = jobId;
    this.#cursor = after;
    this.#watcher = watcher;
    this.#reader = reader;
    this.#onEnd = onEnd;
  }

  /** Sends live events, or catches up from the store if they would leave a gap or the watcher is congested. */
  offer(frames: readonly EventFrame[]): void {
    const first = frames[0]?.id ?? 0;
    if (first > this.#cursor + 1 || this.#watcher.isCongested) this.catchUp();
    else this.#send(frames);
  }

  /** Catches up if the store, which has events up to `lastSeq`, is ahead of the watcher. */
  advanceTo(lastSeq: number): void {
    if (lastSeq > this.#cursor) this.catchUp();
  }

  /** Starts to read from the store, in the background, until every stored event is sent. */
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
    const slice = await this.#reader.events(this.#jobId, this.#cursor);
    if (!slice) {
      this.#end("gone");
      return;
    }
    this.#send(toFrames(this.#jobId, slice.lines, this.#cursor));
    if (this.#cursor < slice.lastSeq) this.#isBehind = true;
    else if (isFinal(slice.state)) this.#end("done");
  }

  /** Sends the frames beyond the cursor. They must be consecutive, and start no later than right after it. */
  #send(frames: readonly EventFrame[]): void {
    const last = frames.at(-1);
    if (this.#isOver || !last || last.id <= this.#cursor) return;
    const fresh = last.id - this.#cursor;
    const unsent = fresh === frames.length ? frames : frames.slice(-fresh);
    const view = this.#view;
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

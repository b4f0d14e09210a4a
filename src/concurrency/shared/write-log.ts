import { ConcurrencyError, disposedError } from "../errors.js";
import { BLOCK_BYTES } from "../memory/block-pool.js";
import type { Link } from "../memory/tagged.js";
import { TextCell } from "../memory/text-cell.js";
import { TextQueue } from "../memory/text-queue.js";
import { SystemTimer } from "../timers/system-timer.js";
import type { Timer } from "../timers/timer.js";
import { Attachment, type CapacityOptions, capacityOf, type Handle, tooLarge } from "./handle.js";
import { parseFrozen } from "./json.js";

const DEFAULT_PERIOD_MS = 10;

/** The size of a shared dictionary or list, and when its writes are applied. */
export interface CollectionOptions extends CapacityOptions {
  /** Applies queued writes on each tick, and is started if it is not running. By default they show after 10 ms. */
  timer?: Timer;
}

export interface CollectionHandle<Kind extends string> extends Handle<Kind> {
  readonly writes: SharedArrayBuffer;
  readonly bytes: number;
  /** Whether the creator was given a timer, which then applies the writes of every thread. */
  readonly paced: boolean;
}

/** What tells one kind of collection from another. `State` is built from its entries and iterates them. */
export interface CollectionDefinition<Kind extends string, Entry, State extends Iterable<Entry>, Write> {
  kind: Kind;
  /** Makes a new state, which `apply` may then change. */
  build(entries: Iterable<Entry>): State;
  /** Applies one write to `state` in place. */
  apply(state: State, write: Write): void;
}

interface Snapshot<State> {
  version: Link;
  /** The position in the queue of the first write that is not part of `state`. */
  position: number;
  bytes: number;
  state: State;
}

/**
 * The storage of a shared dictionary or list: a queue of pending writes, and a published snapshot that reads use.
 *
 * No thread owns it. To apply writes, a thread reads them without dequeuing, swaps in a snapshot that
 * records how far it got, and only then dequeues them. Two threads that try at once do no harm, since one
 * swap fails; nor does one that dies half-way, since the next skips what the snapshot has already.
 */
export class WriteLog<Kind extends string, Entry, State extends Iterable<Entry>, Write> {
  readonly handle: CollectionHandle<Kind>;
  readonly #collection: CollectionDefinition<Kind, Entry, State, Write>;
  readonly #writes: TextQueue;
  readonly #cell: TextCell;
  /** Runs only while writes are queued, so an idle collection costs nothing and lets its thread end. */
  readonly #ownTimer: Timer | undefined;
  readonly #release: () => void;
  #seen: Snapshot<State> | undefined;
  #queuedBytes = 0;
  #disposed = false;

  constructor(
    collection: CollectionDefinition<Kind, Entry, State, Write>,
    options: CollectionOptions | Attachment<CollectionHandle<Kind>>,
  ) {
    const attaching = options instanceof Attachment;
    this.#collection = collection;
    this.handle = attaching ? options.handle : allocate(collection.kind, options);
    this.#writes = new TextQueue(this.handle.writes);
    this.#cell = new TextCell(this.handle.buffer);
    if (!attaching) this.#cell.write("[0,[]]");
    this.#ownTimer = this.handle.paced ? undefined : new SystemTimer(DEFAULT_PERIOD_MS);
    this.#release =
      !attaching && options.timer ? this.#flushOnTicksOf(options.timer) : this.#flushAfterWrites();
  }

  /** The latest snapshot. It is never changed: the next one is another object. */
  get state(): State {
    this.#assertLive();
    return this.#read().state;
  }

  /** Queues a write, given as the JSON of a `Write`. Throws `too_large` if the collection would outgrow its size. */
  write(text: string): void {
    this.#assertLive();
    const bytes = Buffer.byteLength(text);
    // A write adds less to the snapshot than its own length, so only near the limit is a closer look needed.
    if (this.#read().bytes + this.#queuedBytes + bytes > this.handle.bytes) this.#assertFits(text);
    while (!this.#writes.enqueue(text)) {
      // With nothing to apply, the queue's memory is held by threads in mid-write, which may be dead.
      if (this.#writes.isEmpty && this.#applyDirectly(text)) return;
      this.flush();
    }
    this.#queuedBytes += bytes;
    this.#schedule();
  }

  /** Applies every thread's queued writes on this thread, and publishes the new snapshot. */
  flush(): void {
    this.#assertLive();
    for (;;) {
      // In this order: the queue cannot have moved beyond a snapshot that was read after it.
      const { position, texts } = this.#writes.peekAll();
      const snapshot = this.#read();
      const end = (position + texts.length) | 0;
      const fresh = texts.slice((snapshot.position - position) | 0);
      if (fresh.length > 0 && !this.#publish(snapshot, end, fresh)) continue;
      while (this.#writes.dequeue(end) !== undefined);
      this.#queuedBytes = 0;
      return;
    }
  }

  /** Stops listening for ticks and writes, and applies what is queued. Any later use throws. */
  dispose(): void {
    if (this.#disposed) return;
    this.#release();
    this.#tryFlush();
    this.#disposed = true;
  }

  #read(): Snapshot<State> {
    if (this.#seen?.version === this.#cell.version) return this.#seen;
    const { version, text } = this.#cell.read();
    const [position, entries] = parseFrozen<[number, Entry[]]>(text);
    const bytes = Buffer.byteLength(text) - `[${position},]`.length;
    this.#seen = { version, position, bytes, state: this.#collection.build(entries) };
    return this.#seen;
  }

  /** The JSON of the entries that `state` would have after the writes. */
  #jsonAfter(state: State, texts: readonly string[]): string {
    const next = this.#collection.build(state);
    for (const text of texts) this.#collection.apply(next, JSON.parse(text));
    return JSON.stringify([...next]);
  }

  #publish(snapshot: Snapshot<State>, position: number, texts: readonly string[]): boolean {
    return this.#cell.replace(snapshot.version, `[${position},${this.#jsonAfter(snapshot.state, texts)}]`);
  }

  #applyDirectly(text: string): boolean {
    const snapshot = this.#read();
    return this.#publish(snapshot, snapshot.position, [text]);
  }

  #assertFits(text: string): void {
    this.flush();
    const snapshot = this.#read();
    const bytes = Buffer.byteLength(this.#jsonAfter(snapshot.state, [text]));
    if (bytes <= this.handle.bytes || bytes <= snapshot.bytes) return;
    throw tooLarge(`With this write the ${this.handle.kind}`, bytes, this.handle.bytes);
  }

  /** Flushes without throwing `no_room`, since a tick has no caller. Those writes stay queued for the next tick. */
  #tryFlush(): void {
    try {
      if (!this.#writes.isEmpty) this.flush();
    } catch (error) {
      if (!(error instanceof ConcurrencyError && error.code === "no_room")) throw error;
    }
  }

  #flushOnTicksOf(timer: Timer): () => void {
    const tick = (): void => this.#tryFlush();
    const starting = !timer.running;
    if (starting) timer.start(timer.period || DEFAULT_PERIOD_MS);
    timer.on("elapsed", tick);
    return () => {
      timer.off("elapsed", tick);
      if (starting && timer.listenerCount("elapsed") === 0) timer.stop();
    };
  }

  /** Flushes shortly after any thread's write. Every thread does, as the writer may end before its timer ticks. */
  #flushAfterWrites(): () => void {
    const timer = this.#ownTimer;
    if (timer === undefined) return () => {};
    const { bell } = this.#writes;
    const schedule = (): void => this.#schedule();
    timer.on("elapsed", () => {
      timer.stop();
      this.#tryFlush();
      bell.listen(schedule);
    });
    bell.listen(schedule);
    return () => {
      bell.forget(schedule);
      timer.dispose();
    };
  }

  #schedule(): void {
    if (this.#ownTimer?.running === false) this.#ownTimer.start();
  }

  #assertLive(): void {
    if (this.#disposed) throw disposedError(this.handle.kind);
  }
}

function allocate<Kind extends string>(kind: Kind, options: CollectionOptions): CollectionHandle<Kind> {
  const bytes = capacityOf(options);
  // One block more is room for what surrounds the entries in a write or a snapshot.
  const room = bytes + BLOCK_BYTES;
  const paced = options.timer !== undefined;
  return { kind, buffer: TextCell.allocate(room), writes: TextQueue.allocate(room), bytes, paced };
}

import type { Link } from "../memory/tagged.js";
import { TextCell } from "../memory/text-cell.js";
import { Attachment, type CapacityOptions, capacityOf, type Handle, tooLarge } from "./handle.js";
import { equalsJson, parseFrozen, toJson } from "./json.js";

/** No JSON is this text. */
const EMPTY = "";

/** What to post to another thread, for `LockFreeItem.from`. */
export interface LockFreeItemHandle extends Handle<"LockFreeItem"> {
  readonly bytes: number;
}

/**
 * One JSON value that every thread can read and replace. A reader never sees half a value.
 *
 * @example
 * const status = new LockFreeItem({ busy: false });
 * status.compareAndSwap({ busy: false }, { busy: true }); // true for one thread only
 */
export class LockFreeItem<T = unknown> {
  readonly handle: LockFreeItemHandle;
  readonly #cell: TextCell;
  #seen: { version: Link; value: T } | undefined;

  /** Opens the item of a `handle` from another thread. Throws `wrong_handle` for any other value. */
  static from<T = unknown>(handle: LockFreeItemHandle): LockFreeItem<T> {
    return new LockFreeItem<T>(new Attachment("LockFreeItem", handle));
  }

  /** Without `initial` it is empty: `data` is `undefined` until the first write. */
  constructor(initial?: T | Attachment<LockFreeItemHandle>, options: CapacityOptions = {}) {
    if (initial instanceof Attachment) {
      this.handle = initial.handle;
      this.#cell = new TextCell(this.handle.buffer);
      return;
    }
    const bytes = capacityOf(options);
    this.handle = { kind: "LockFreeItem", buffer: TextCell.allocate(bytes), bytes };
    this.#cell = new TextCell(this.handle.buffer);
    if (initial === undefined) this.#cell.write(EMPTY);
    else this.data = initial;
  }

  /**
   * The current value: frozen, and the same object until some thread writes. Setting it throws if the value is not JSON
   * or is larger than `bytes`.
   */
  get data(): T {
    return this.#read().value;
  }

  set data(value: T) {
    this.#cell.write(this.#encode(value));
  }

  /** Stores `next` if the value equals `expected`, compared as JSON, and says whether it did. `undefined` expects it empty. */
  compareAndSwap(expected: T | undefined, next: T): boolean {
    const text = this.#encode(next);
    for (;;) {
      const { version, value } = this.#read();
      if (value !== expected && (expected === undefined || !equalsJson(value, toJson(expected))))
        return false;
      if (this.#cell.replace(version, text)) return true;
    }
  }

  #read(): { version: Link; value: T } {
    if (this.#seen?.version === this.#cell.version) return this.#seen;
    const { version, text } = this.#cell.read();
    this.#seen = { version, value: text === EMPTY ? (undefined as T) : parseFrozen(text) };
    return this.#seen;
  }

  #encode(value: T): string {
    const text = toJson(value);
    const bytes = Buffer.byteLength(text);
    if (bytes > this.handle.bytes) throw tooLarge("The value", bytes, this.handle.bytes);
    return text;
  }
}

import { getHeapStatistics } from "node:v8";
import { StepwellError } from "../model/errors.js";
import { formatBytes } from "../model/limits.js";

const MAX_CAPACITY = 128 * 1024 * 1024;
/** Large bodies leave the rest free, so that they never get a small write refused. */
const LARGE_SHARE = 3 / 4;

/** The part of the budget that one large body has. */
export interface Reservation {
  /** Changes its size. Throws `overloaded` if there is no room now, and `too_large` if there never will be. */
  resize(bytes: number): void;
  /** Gives its bytes back. */
  release(): void;
}

/** A body that is still arriving. */
export interface Upload {
  /** Whether it arrives too slowly to keep room that others need. */
  isStalled(): boolean;
  /** Refuses the request, and releases its reservation. */
  abort(error: Error): void;
}

function overloaded(message: string): StepwellError {
  return new StepwellError("overloaded", message);
}

/** Limits the bytes of requests between the network and the disk. It is sized from the heap. */
export class ByteBudget {
  /** The most that one request may have, unpacked or encoded. */
  readonly maxRequestBytes: number;
  /** The bodies that are arriving. A stalled one is aborted when another needs its room. */
  readonly uploads = new Set<Upload>();
  readonly #capacity: number;
  readonly #largeCapacity: number;
  #used = 0;

  constructor(heapBytes: number = getHeapStatistics().heap_size_limit) {
    this.#capacity = Math.min(Math.floor(heapBytes / 6), MAX_CAPACITY);
    this.#largeCapacity = Math.floor(this.#capacity * LARGE_SHARE);
    this.maxRequestBytes = Math.floor(heapBytes / 8);
  }

  /** Takes room for a command, and gives the amount to `giveBack` once it is on disk. Throws if there is none. */
  take(bytes: number): number {
    const taken = Math.min(bytes, this.#largeCapacity);
    if (!this.#makeRoom(taken, this.#capacity))
      throw overloaded("Writes are coming faster than the store takes them; try again shortly.");
    this.#used += taken;
    return taken;
  }

  /** Returns what `take` gave. */
  giveBack(taken: number): void {
    this.#used -= taken;
  }

  /** Gives an empty reservation for a large body. */
  reserve(): Reservation {
    let held = 0;
    const resize = (bytes: number): void => {
      if (bytes > this.maxRequestBytes) throw this.tooLarge();
      // One that is larger than the whole share takes all of it, less some room for the small writes under way.
      const more = Math.min(bytes, Math.floor(this.#largeCapacity * 0.95)) - held;
      if (more > 0 && !this.#makeRoom(more, this.#largeCapacity))
        throw overloaded("The service is busy with other large requests; try again shortly.");
      this.#used += more;
      held += more;
    };
    return { resize, release: () => resize(0) };
  }

  /** Makes the error for a request that is over `maxRequestBytes`. */
  tooLarge(): StepwellError {
    return new StepwellError(
      "too_large",
      `The request takes over ${formatBytes(this.maxRequestBytes)}, which is too much for this service's heap; ` +
        "send less at once, or raise its --max-old-space-size.",
    );
  }

  #makeRoom(bytes: number, capacity: number): boolean {
    if (this.#used + bytes <= capacity) return true;
    for (const upload of this.uploads) {
      if (!upload.isStalled()) continue;
      upload.abort(overloaded("The body came too slowly while others needed its room; send it again."));
      if (this.#used + bytes <= capacity) return true;
    }
    return false;
  }
}

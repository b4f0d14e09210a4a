// Collects a body's bytes, and takes the room for a large one from the budget before it reads them.
import type { Readable } from "node:stream";
import { StepwellError } from "../../model/errors.js";
import { formatBytes } from "../../model/limits.js";
import type { ByteBudget, Reservation, Upload } from "../byte-budget.js";

/** An upload has stalled once it has taken `STALL_MS` without bringing another `PROGRESS_BYTES`. */
const STALL_MS = 5000;
const PROGRESS_BYTES = 256 * 1024;
const EMPTY = Buffer.alloc(0);

export interface BodySizes {
  /** Its `Content-Length`, or 0 if it has none. */
  declared: number;
  /** Up to this, a body needs no reservation. */
  small: number;
  /** Beyond this, it is refused. */
  limit: number;
}

/** Gets the body, or the error. A large body comes with its reservation, which the callback must release. */
type Received = (error: Error | null, bytes: Buffer, reservation?: Reservation) => void;

/** One body on its way in. */
export class IncomingBody implements Upload {
  readonly #sizes: BodySizes;
  readonly #budget: ByteBudget;
  #done: Received | undefined;
  #reservation: Reservation | undefined;
  /** One buffer, since a list of a million one-byte chunks would take far more room than its bytes. */
  #buffer: Buffer = EMPTY;
  #length = 0;
  #progressAt = 0;
  #progressLength = 0;

  constructor(sizes: BodySizes, budget: ByteBudget, done: Received) {
    this.#sizes = sizes;
    this.#budget = budget;
    this.#done = done;
  }

  /** Reads the stream to its end. After a refusal the rest is discarded, so that the client gets the response. */
  read(stream: Readable): void {
    const { declared, small } = this.#sizes;
    if (declared > small && !this.#grow(declared)) return;
    const cutOff = (): void =>
      this.abort(new StepwellError("invalid_body", "The body was cut off before its end; send it again."));
    // The client may have left while the request was held, and then no event is to come.
    if (stream.destroyed) {
      cutOff();
      return;
    }
    stream.on("data", (chunk: Buffer | string) =>
      this.#add(typeof chunk === "string" ? Buffer.from(chunk) : chunk),
    );
    stream.on("end", () => this.#finish(null));
    stream.on("error", cutOff);
    if (!stream.readableFlowing) stream.resume();
  }

  isStalled(): boolean {
    return performance.now() - this.#progressAt > STALL_MS;
  }

  abort(error: Error): void {
    if (!this.#done) return;
    this.#reservation?.release();
    this.#finish(error);
  }

  #finish(error: Error | null): void {
    const done = this.#done;
    const bytes =
      this.#length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.#length);
    this.#done = undefined;
    this.#buffer = EMPTY;
    if (this.#reservation) this.#budget.uploads.delete(this);
    done?.(error, bytes, this.#reservation);
  }

  #add(chunk: Buffer): void {
    if (!this.#done) return;
    const length = this.#length + chunk.length;
    if (this.#length === 0 && !this.#reservation && length <= this.#sizes.small) this.#buffer = chunk;
    else if (length <= this.#buffer.length || this.#grow(length)) chunk.copy(this.#buffer, this.#length);
    else return;
    this.#length = length;
    if (length - this.#progressLength >= PROGRESS_BYTES) this.#noteProgress();
  }

  #noteProgress(): void {
    this.#progressAt = performance.now();
    this.#progressLength = this.#length;
  }

  /** Makes the buffer hold `needed` bytes or more, or else aborts. Says whether it did the first. */
  #grow(needed: number): boolean {
    const { declared, small, limit } = this.#sizes;
    const most = needed <= small ? small : Math.min(limit, this.#budget.maxRequestBytes);
    const size = needed <= declared ? declared : Math.max(needed, Math.min(2 * needed, most));
    try {
      if (needed > limit)
        throw new StepwellError("too_large", `The body is over ${formatBytes(limit)}; send less at once.`);
      if (size > small) this.#reserve(size);
    } catch (error) {
      this.abort(error as Error);
      return false;
    }
    // Not from the shared pool, so that its memory can be handed to another thread.
    const larger = Buffer.allocUnsafeSlow(size);
    this.#buffer.copy(larger, 0, 0, this.#length);
    this.#buffer = larger;
    return true;
  }

  #reserve(size: number): void {
    if (!this.#reservation) this.#noteProgress();
    this.#reservation ??= this.#budget.reserve();
    // It must not be aborted to make room for itself.
    this.#budget.uploads.delete(this);
    this.#reservation.resize(size);
    this.#budget.uploads.add(this);
  }
}

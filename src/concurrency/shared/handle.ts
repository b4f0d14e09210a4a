// What the shared containers have in common: the handle that shares one between threads, and the size option.
import { ConcurrencyError, describe, invalidArgument } from "../errors.js";

/** What is posted to another thread, where `from` turns it into the same container. */
export interface Handle<Kind extends string> {
  readonly kind: Kind;
  readonly buffer: SharedArrayBuffer;
}

/** The size of a shared container, which is fixed when it is made. */
export interface CapacityOptions {
  /** How many bytes of JSON text it can hold: 4 MiB unless given. Memory is touched only as it is used. */
  bytes?: number;
}

const DEFAULT_BYTES = 4 * 2 ** 20;

/** Keeps every offset into a container's buffer within 31 bits. */
const MAX_BYTES = 128 * 2 ** 20;

export function capacityOf({ bytes = DEFAULT_BYTES }: CapacityOptions): number {
  if (Number.isInteger(bytes) && bytes >= 1 && bytes <= MAX_BYTES) return bytes;
  throw invalidArgument("bytes", `a whole number from 1 to ${MAX_BYTES}`, bytes);
}

export function tooLarge(what: string, bytes: number, capacity: number): ConcurrencyError {
  return new ConcurrencyError(
    "too_large",
    `${what} takes ${bytes} bytes and can never fit in ${capacity}: raise the \`bytes\` option`,
  );
}

/**
 * Wraps a validated handle that `from` passes to a constructor, which then attaches to its memory instead of
 * allocating. The class is not exported from the library, so no user's value can be mistaken for one.
 */
export class Attachment<H extends Handle<string>> {
  constructor(
    kind: H["kind"],
    readonly handle: H,
  ) {
    if (handle?.kind === kind && handle.buffer instanceof SharedArrayBuffer) return;
    const found =
      handle?.buffer instanceof SharedArrayBuffer && typeof handle.kind === "string"
        ? `that of a ${handle.kind}`
        : describe(handle);
    throw new ConcurrencyError("wrong_handle", `${kind}.from needs the handle of a ${kind}, not ${found}`);
  }
}

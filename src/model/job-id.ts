// Makes and recognises job ids.
import { randomBytes } from "node:crypto";

const COUNTER_END = 0x1000;
let lastMs = 0;
let counter = 0;
let prefix = "";

const POOL_BYTES = 4096;
let pool = "";
let used = 0;

/** Gives a UUID's last two groups: the two variant bits and 62 random ones. */
function randomEnd(): string {
  if (used === pool.length) {
    const bytes = randomBytes(POOL_BYTES);
    for (let at = 0; at < POOL_BYTES; at += 8) bytes[at] = 0x80 | (bytes.readUInt8(at) & 0x3f);
    pool = bytes.toString("hex");
    used = 0;
  }
  used += 16;
  return `${pool.slice(used - 16, used - 12)}-${pool.slice(used - 12, used)}`;
}

/**
 * Makes a UUIDv7 (RFC 9562). The 12 bits after the time are a counter, so the ids that one thread makes sort in the
 * order in which they were made. Job lists and their cursors rely on that.
 */
export function newJobId(): string {
  const now = Date.now();
  if (now > lastMs || ++counter === COUNTER_END) {
    lastMs = Math.max(now, lastMs + 1);
    counter = 0;
    const time = lastMs.toString(16).padStart(12, "0");
    prefix = `${time.slice(0, 8)}-${time.slice(8)}-`;
  }
  return `${prefix}${(0x7000 + counter).toString(16)}-${randomEnd()}`;
}

export const JOB_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/**
 * Whether the SQL function `submit` may have made the id. It sets the counter to its highest value, which threads seldom
 * reach. Only such an id can be one that has no job yet, or that leads to another job.
 */
export const mayBeFromSql = (id: string): boolean => id.startsWith("7fff", 14);

/** Gives the idempotency key under which a merged or repeated submission's id leads to the job that took it. */
export const aliasOf = (id: string): string => `id ${id}`;

/** A job's `createdAt` is at most this much later than the time in its id. A search by time relies on that. */
export const MAX_ID_LAG_MS = 300_000;

/** Gives the time in an id. */
export const timeOfId = (id: string): number => Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);

/** Gives a UUID that sorts before every id from this time on, and after every earlier one. */
export function firstIdAt(time: number): string {
  const hex = Math.max(Math.floor(time), 0).toString(16).padStart(12, "0");
  return `${hex.slice(0, 8)}-${hex.slice(8)}-0000-0000-000000000000`;
}

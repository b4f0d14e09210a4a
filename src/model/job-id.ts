import { randomUUID } from "node:crypto";

const COUNTER_END = 0x1000;
let lastMs = 0;
let counter = 0;
let prefix = "";

/**
 * A UUIDv7 (RFC 9562) whose 12 bits after the time are a counter, so that the ids which one thread makes
 * sort in the order they were made. Lists and their cursors rely on that.
 */
export function newJobId(): string {
  const now = Date.now();
  if (now > lastMs || ++counter === COUNTER_END) {
    lastMs = Math.max(now, lastMs + 1);
    counter = 0;
    const time = lastMs.toString(16).padStart(12, "0");
    prefix = `${time.slice(0, 8)}-${time.slice(8)}-`;
  }
  // From its fourth group on, a version 4 UUID is what version 7 wants: the variant and 62 random bits.
  return `${prefix}${(0x7000 + counter).toString(16)}${randomUUID().slice(18)}`;
}

export const JOB_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

import { createHash } from "node:crypto";

/** Returns a whole number from 0 up to, but not including, `limit`. */
export type Random = (limit: number) => number;

/** Makes a repeatable random sequence. Each `purpose` has its own, so that drawing from one does not shift another. */
export function seeded(seed: number, purpose: string): Random {
  let draws = 0;
  return (limit) => createHash("md5").update(`${seed} ${purpose} ${draws++}`).digest().readUInt32LE() % limit;
}

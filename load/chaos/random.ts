import { createHash } from "node:crypto";

/** Gives a whole number from 0 up to, but not including, `limit`. */
export type Random = (limit: number) => number;

/** Each purpose has a sequence of its own, so that how fast one draws changes nothing for another. */
export function seeded(seed: number, purpose: string): Random {
  let draws = 0;
  return (limit) => createHash("md5").update(`${seed} ${purpose} ${draws++}`).digest().readUInt32LE() % limit;
}

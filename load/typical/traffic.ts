// Sends typical jobs: each has a random idempotency key, one of 1,000 keys, one of 20 tags and 1 KB of input.

import { randomBytes, randomUUID } from "node:crypto";
import type { SeededJob } from "../finding/seed.js";
import { finishedPerSecond, type Measure } from "../speed/measures.js";

const TEXT = randomBytes(750).toString("base64");

const oneOf = (count: number): number => Math.floor(Math.random() * count);

/** Gives the body of a typical submission. */
function typicalJob(n: number, type = "typical"): Pick<SeededJob, "type" | "input" | "key" | "tags"> {
  return { type, input: { n, text: TEXT }, key: `customer-${oneOf(1000)}`, tags: [`tag-${oneOf(20)}`] };
}

/** Gives a typical job as it is stored once it has succeeded. */
export function storedTypicalJob(n: number, at: number): SeededJob {
  const results = Array(3).fill({ n, text: TEXT.slice(0, 280) });
  return { ...typicalJob(n), at, idempotencyKey: randomUUID(), results };
}

/** Measures typical jobs finished a second, with each request built afresh. */
export function typicalPerSecond(jobs: number, type?: string): Measure {
  return ({ url }) =>
    finishedPerSecond(url, jobs, {
      url: `${url}/jobs`,
      body: (n: number) => typicalJob(n, type),
      headers: () => ({ "idempotency-key": randomUUID() }),
      requests: jobs,
    });
}

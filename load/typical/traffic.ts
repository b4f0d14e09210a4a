// Sends typical jobs: each has a random idempotency key, one of 1,000 keys, one of 20 tags and 1 KB of input.
import { randomBytes, randomUUID } from "node:crypto";
import { finishedPerSecond, type Measure } from "../speed/measures.js";

const TEXT = randomBytes(750).toString("base64");

const oneOf = (count: number): number => Math.floor(Math.random() * count);

/** Gives the body of a typical submission. */
export function typicalJob(n: number, type = "typical"): object {
  return { type, input: { n, text: TEXT }, key: `customer-${oneOf(1000)}`, tags: [`tag-${oneOf(20)}`] };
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

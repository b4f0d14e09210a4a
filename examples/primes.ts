import { defineJob } from "stepwell";
import { z } from "zod";

const RANGE = 1_000_000;

export const primesInRange = defineJob({
  name: "primes-in-range",
  description:
    "Counts the primes from `from` up to `to`, on the task pool. Four run at once, however many are asked for.",
  input: z
    .object({ from: z.int().min(0), to: z.int().max(1e12) })
    .refine(({ from, to }) => to - from <= RANGE, {
      message: `the range may span ${RANGE} at most`,
    }),
  concurrency: 4,
  tasks: {
    sieve({ from, to }: { from: number; to: number }): number {
      const first = Math.max(from, 2);
      const isPrime = new Uint8Array(Math.max(to - first, 0)).fill(1);
      for (let factor = 2; factor * factor < to; factor++) {
        const start = Math.max(factor, Math.ceil(first / factor)) * factor;
        for (let multiple = start; multiple < to; multiple += factor) isPrime[multiple - first] = 0;
      }
      return isPrime.reduce((count, flag) => count + flag, 0);
    },
  },
  *run(range, job) {
    return yield* job.invokeAsTaskAndWait("sieve", range);
  },
});

export const primes = defineJob({
  name: "primes",
  description: "Counts the primes below a number, with a child job for each million.",
  input: z.object({ below: z.int().min(0).max(1e10) }),
  *run({ below }, job) {
    const starts = Array.from({ length: Math.ceil(below / RANGE) }, (_, index) => index * RANGE);
    let done = 0;
    const counts = yield* job.map(
      starts,
      function* (from) {
        const count = yield* job.invokeCoroutineAndWait(primesInRange, {
          from,
          to: Math.min(from + RANGE, below),
        });
        yield* job.progress({ done: ++done, total: starts.length });
        return count;
      },
      { concurrency: 8 },
    );
    return { primes: counts.reduce((sum, count) => sum + count, 0) };
  },
});

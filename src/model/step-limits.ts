// Limits on steps: how they are defined, and what a step asks of them.
import { z } from "zod";
import { nameSchema, positiveDurationSchema } from "./check.js";
import { quote, StepwellError } from "./errors.js";
import type { Rate } from "./job-type.js";

const MAX_LIMITS_PER_STEP = 8;

/** A limit, as the set-up or the API defines it. It is stored. */
export interface StepLimit {
  concurrency?: number;
  rateLimit?: Rate;
}

/** What each attempt at a step takes of one limit. With a `key`, it takes that from the key's own allowance. */
export interface Need {
  name: string;
  key?: string;
  cost: number;
}

const countSchema = z.int().min(1, "must be 1 or more");

export const rateSchema = z
  .strictObject({ limit: countSchema, per: positiveDurationSchema })
  .transform(({ limit, per }): Rate => ({ limit, perMs: per }));

export const stepLimitSchema = z
  .strictObject({
    concurrency: countSchema.nullish().describe("How much the attempts that are running may cost together."),
    rateLimit: rateSchema.nullish().describe("How much those that start within any such period may."),
  })
  .refine(
    ({ concurrency, rateLimit }) => (concurrency ?? rateLimit) != null,
    "give `concurrency`, `rateLimit` or both",
  )
  .transform(
    ({ concurrency, rateLimit }): StepLimit => ({
      concurrency: concurrency ?? undefined,
      rateLimit: rateLimit ?? undefined,
    }),
  );

const needSchema = z.preprocess(
  (given) => (typeof given === "string" ? { name: given } : given),
  z.strictObject({
    name: nameSchema,
    // An id is often a number.
    key: z.preprocess((key) => (Number.isFinite(key) ? String(key) : key), nameSchema.optional()),
    cost: z.int().min(0, "must be 0 or more").default(1),
  }),
);

/** Validates a step's `limits`. A limit that is named twice with one key is taken once, at the sum of the costs. */
export const needsSchema = z
  .array(needSchema)
  .max(MAX_LIMITS_PER_STEP, `must be ${MAX_LIMITS_PER_STEP} limits at most`)
  .transform((given) => {
    const needs: Need[] = [];
    for (const need of given) {
      const same = needs.find(({ name, key }) => name === need.name && key === need.key);
      if (same) same.cost += need.cost;
      else needs.push(need);
    }
    return needs;
  });

/** Gives the error of a step that could never take this, if it could not. No further attempt would do better. */
export function faultOfNeed({ name, cost }: Need, limit: StepLimit | undefined): StepwellError | undefined {
  const most = Math.min(limit?.concurrency ?? Infinity, limit?.rateLimit?.limit ?? Infinity);
  if (limit && cost <= most) return undefined;
  const message = limit
    ? `The step's cost of ${cost} can never fit the limit ${quote(name)}, which allows ${most}.`
    : `There is no limit ${quote(name)}. Define it in the set-up's \`limits\`, or with PUT /limits/:name.`;
  return Object.assign(new StepwellError("invalid_job", message), { retryable: false });
}

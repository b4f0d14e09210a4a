// Validates the definition of a limit on steps, and what a step asks of limits.
import { z } from "zod";
import { nameSchema, positiveDurationSchema } from "./check.js";
import type { Rate } from "./job-type.js";
import type { Need, StepLimit } from "./step-limits.js";

const MAX_LIMITS_PER_STEP = 8;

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

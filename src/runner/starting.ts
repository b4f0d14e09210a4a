// The fields of a definition that say when its jobs start: `unique`, `debounce` and `schedules`.

import { z } from "zod";
import { nameSchema } from "../model/check.js";
import { scheduleSchema } from "../model/schedule/request.js";
import { debounceSchema, type KeyFunction, uniqueSchema } from "../model/submission-keys.js";
import type { Duration } from "../model/time.js";
import type { ConflictPolicy } from "../model/unique.js";

/** A schedule that a definition declares. It has `cron` or `every`. */
export interface DeclaredSchedule<Input = unknown> {
  cron?: string;
  timezone?: string;
  every?: Duration;
  overlap?: "skip" | "allow";
  input?: Input;
}

/** `Given` is an input as it is submitted, and `Parsed` is what the type's schema makes of it. */
export interface StartingFields<Given = unknown, Parsed = unknown> {
  /** At most one job of the type with this key is under way. */
  unique?: { key(input: Parsed): string; onConflict?: ConflictPolicy };
  /** A job starts `delay` after the last submission with this key, or `maxDelay` after the first. */
  debounce?: { key(input: Parsed): string; delay: Duration; maxDelay?: Duration };
  /** By name: the schedules that are put when the service starts. */
  schedules?: Record<string, DeclaredSchedule<Given>>;
}

const keySchema = z.custom<KeyFunction>(
  (value) => typeof value === "function",
  "must be a function that gives the key of an input",
);

/** The schema of each field. Durations come out in milliseconds. */
export const startingShape = {
  unique: uniqueSchema(keySchema).optional(),
  debounce: debounceSchema(keySchema).optional(),
  schedules: z
    .record(
      nameSchema,
      scheduleSchema
        .omit({ job: true })
        .extend({ input: z.unknown().optional() })
        .refine(({ cron, every }) => (cron == null) !== (every == null), "give either `cron` or `every`"),
    )
    .optional(),
} satisfies Record<keyof StartingFields, z.ZodType>;

/** The fields as a `JobType` has them. */
export type StartingRules = z.output<z.ZodObject<typeof startingShape>>;

// Validates a submission's `unique` and `debounce`, and takes them from the job type's definition if it has none.
import { z } from "zod";
import { check, nameSchema, positiveDurationSchema } from "./check.js";
import { invalidFields, messageOf, quote, type StepwellError } from "./errors.js";
import type { JobOptions } from "./job.js";
import { CONFLICT_POLICIES } from "./unique.js";
import { decodeValue, type Encoded, formatPath } from "./value.js";

/** Makes the schema of `unique`. A submission's key is a text, and a definition's is a function of the input. */
export function uniqueSchema<Key>(key: z.ZodType<Key>) {
  const onConflict = z
    .enum(CONFLICT_POLICIES)
    .default("existing")
    .describe("What happens while a job with the key has not ended.");
  return z.strictObject({ key, onConflict });
}

/** Makes the schema of `debounce`, as `uniqueSchema` does. */
export function debounceSchema<Key>(key: z.ZodType<Key>) {
  return z
    .strictObject({ key, delay: positiveDurationSchema, maxDelay: positiveDurationSchema.nullish() })
    .refine(({ delay, maxDelay }) => maxDelay == null || maxDelay >= delay, {
      path: ["maxDelay"],
      error: "must be no shorter than `delay`",
    });
}

/** `unique` and `debounce` as their schemas give them. */
export interface KeyFields<Key> {
  unique?: z.output<ReturnType<typeof uniqueSchema<Key>>> | null;
  debounce?: z.output<ReturnType<typeof debounceSchema<Key>>> | null;
}

/** A definition's key. */
export type KeyFunction = (input: unknown) => unknown;

function fault(path: readonly PropertyKey[], message: string): StepwellError {
  return invalidFields([{ path: formatPath(path), message }]);
}

function callKey(keyOf: KeyFunction, input: Encoded, subject: string, path: readonly PropertyKey[]): string {
  let key: unknown;
  try {
    key = keyOf(decodeValue(input));
  } catch (error) {
    throw fault(path, `${subject} threw: ${messageOf(error)}`);
  }
  if (key instanceof Promise) key.catch(() => {});
  // An id is often a number.
  if (typeof key === "bigint" || Number.isFinite(key)) return String(key);
  if (typeof key !== "string")
    throw fault(
      path,
      `${subject} must give a text, but gave ${key instanceof Promise ? "a promise" : key == null ? key : typeof key}`,
    );
  try {
    return check(nameSchema, key);
  } catch (error) {
    throw fault(path, `${subject} gave ${quote(key)}, which is no key: ${messageOf(error)}`);
  }
}

/** Gives a job's `unique` or `debounce`, if it has either. The request's own takes the place of the definition's. */
export function keyOptionsOf(
  request: KeyFields<string> & { delay?: number | null; runAt?: number | null },
  type: KeyFields<KeyFunction> & { name: string },
  input: Encoded,
  base: readonly PropertyKey[],
): Pick<JobOptions, "unique" | "debounce"> | undefined {
  const isOwn = Boolean(request.unique ?? request.debounce);
  const { unique, debounce } = isOwn ? request : type;
  const given = unique ?? debounce;
  if (!given) return undefined;
  if (unique && debounce) throw fault([...base, "debounce"], "give `unique` or `debounce`, not both");
  if (debounce && (request.delay ?? request.runAt) != null) {
    const whose = isOwn ? "`debounce`" : `the \`debounce\` of type ${quote(type.name)}`;
    throw fault(
      [...base, request.delay == null ? "runAt" : "delay"],
      `${whose} says when the job starts; leave this out`,
    );
  }
  const subject = `the \`${unique ? "unique" : "debounce"}.key\` of type ${quote(type.name)}`;
  const key =
    typeof given.key === "string" ? given.key : callKey(given.key, input, subject, [...base, "input"]);
  if ("onConflict" in given) return { unique: { key, onConflict: given.onConflict } };
  return { debounce: { key, delayMs: given.delay, maxDelayMs: given.maxDelay ?? undefined } };
}

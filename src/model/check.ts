// Validates values with zod schemas, and words the errors so that each names the field and says how to fix it.
import { z } from "zod";
import { type FieldError, invalidFields, MAX_ERRORS, messageOf, quote } from "./errors.js";
import { limits } from "./limits.js";
import { suggest } from "./suggest.js";
import { parseDuration, parseInstant } from "./time.js";
import { formatPath } from "./value.js";

function reword(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_type" && issue.input === undefined)
    return issue.expected === "nonoptional"
      ? "missing; give a value"
      : `missing; give a value of type ${issue.expected}`;
  if (issue.code !== "unrecognized_keys") return undefined;
  const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
  const keys = issue.keys.slice(0, MAX_ERRORS);
  return keys.map((key) => `unknown field ${quote(key)}; ${suggest(key, known)}`).join("\n");
}

function fieldErrors(issue: z.core.$ZodIssue, base: readonly PropertyKey[]): FieldError[] {
  const path = [...base, ...issue.path];
  if (issue.code !== "unrecognized_keys") return [{ path: formatPath(path), message: issue.message }];
  const messages = issue.message.split("\n");
  return issue.keys.slice(0, MAX_ERRORS).map((key, i) => ({
    path: formatPath([...path, key.slice(0, 80)]),
    message: messages[i] ?? issue.message,
  }));
}

/** Gives the parsed value, or throws a `StepwellError`. `base` is the value's path within the request. */
export function check<Output>(
  schema: z.ZodType<Output>,
  value: unknown,
  base: readonly PropertyKey[] = [],
): Output {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  // Passing an error map slows zod down, so only a value that has failed is parsed with one.
  const { issues } = schema.safeParse(value, { error: reword }).error ?? parsed.error;
  throw invalidFields(issues.slice(0, MAX_ERRORS).flatMap((issue) => fieldErrors(issue, base)));
}

/**
 * Like `check`, for a value that could have millions of errors, on which `safeParse` would block the thread for many
 * seconds. It stops at the first error where zod can, and formats only those that are shown.
 */
export function checkLarge(schema: z.ZodType, value: unknown, base: readonly PropertyKey[]): unknown {
  const context = { async: false, abortEarly: true, error: reword };
  const parsed = schema._zod.run({ value, issues: [] }, context);
  if (parsed instanceof Promise) throw new z.core.$ZodAsyncError();
  if (parsed.issues.length === 0) return parsed.value;
  const issues = parsed.issues
    .slice(0, MAX_ERRORS)
    .map((issue) => z.core.util.finalizeIssue(issue, context, z.config()));
  throw invalidFields(issues.flatMap((issue) => fieldErrors(issue, base)));
}

/** Turns a parser that throws into a zod transform. */
export function parsedBy<Input, Output>(
  parse: (value: Input) => Output,
): (value: Input, context: z.RefinementCtx) => Output {
  return (value, context) => {
    try {
      return parse(value);
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error) });
      return z.NEVER;
    }
  };
}

export const durationSchema = z
  .union([z.number(), z.string()], "must be a duration: milliseconds, or text such as 30s")
  .describe("Milliseconds, or text such as `500ms`, `30s`, `5 min`, `2h`, `7d` or `PT5M`.")
  .transform(parsedBy(parseDuration));

export const positiveDurationSchema = durationSchema.refine((ms) => ms > 0, "must be longer than zero");

export const instantSchema = z.string().describe("ISO 8601 with a zone.").transform(parsedBy(parseInstant));

/** Names, keys and tags are stored as plain text, and not every store can hold a NUL or a lone surrogate there. */
const UNSTORABLE = /[\0\p{Surrogate}]/u;

export const nameSchema = z
  .string()
  .min(1, "must not be empty")
  .max(limits.nameLength, `must be ${limits.nameLength} characters at most`)
  .refine((name) => !UNSTORABLE.test(name), "must not hold a NUL or half a surrogate pair");

// What a program's `export const options` says about its type.
import { z } from "zod";
import {
  type Expression,
  ExpressionError,
  evaluateOptions,
  type Parameter,
  positionOf,
} from "../expressions/program/index.js";
import { check } from "../model/check.js";
import { messageOf } from "../model/errors.js";
import { type JobType, toJobType } from "../runner/job-type.js";

const FIELDS = [
  "description",
  "timeout",
  "retry",
  "concurrency",
  "concurrencyPerKey",
  "rateLimit",
  "rateLimitPerKey",
  "unique",
  "debounce",
  "schedules",
] as const;

const fieldsSchema = z.partialRecord(z.enum(FIELDS), z.unknown());

/** The options as a `JobType` has them, with the defaults filled in. */
export type ProgramRules = Pick<
  JobType,
  "description" | "timeoutMs" | "retry" | "limits" | "unique" | "debounce" | "schedules"
>;

/** Validates the options as the fields of a definition. Throws an `ExpressionError` that says where they are. */
export function rulesOf(options: Expression | undefined, parameters: Parameter[] = []): ProgramRules {
  const given = options ? evaluateOptions(options, parameters) : {};
  try {
    const definition = { ...check(fieldsSchema, given), name: "program", *run() {} };
    const { description, timeoutMs, retry, limits, unique, debounce, schedules } = toJobType(definition);
    return { description, timeoutMs, retry, limits, unique, debounce, schedules };
  } catch (error) {
    const reason = `The exported options are invalid: ${messageOf(error)} They may have ${FIELDS.join(", ")}; for a constant of your own, leave out \`export\`.`;
    throw new ExpressionError("type_error", reason, options && positionOf(options));
  }
}

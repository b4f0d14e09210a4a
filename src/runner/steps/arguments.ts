// Checks the arguments that a job passes to the methods of `job`.
import type { z } from "zod";
import { check } from "../../model/check.js";
import { messageOf } from "../../model/errors.js";
import { limits } from "../../model/limits.js";
import { mistake } from "../step.js";

/** Gives the name, or throws `invalid_job` if it is no string, or is empty or too long. */
export function checkName(name: unknown, method: string): string {
  if (typeof name === "string" && name !== "" && name.length <= limits.nameLength) return name;
  throw mistake(
    `The first argument of job.${method} must be a name of 1 to ${limits.nameLength} characters.`,
  );
}

/** Gives the parsed options, or undefined if there are none. Throws `invalid_job` if they are invalid. */
export function checkOptions<Options>(
  schema: z.ZodType<Options>,
  given: unknown,
  method: string,
): Options | undefined {
  try {
    return given === undefined ? undefined : check(schema, given);
  } catch (error) {
    throw mistake(`Bad options for job.${method}: ${messageOf(error)}`);
  }
}

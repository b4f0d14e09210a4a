// The filter for jobs as a request has it, and how it becomes the criteria that a store takes.
import { z } from "zod";
import { nameSchema, parsedBy } from "./check.js";
import { quote } from "./errors.js";
import { FINGERPRINT } from "./failure.js";
import { JOB_STATES, type JobState } from "./job.js";
import type { JobCriteria } from "./job-criteria.js";
import { JOB_ID } from "./job-id.js";
import { limits } from "./limits.js";
import { parseDuration, parseInstant } from "./time.js";
import { WAIT_KINDS } from "./wait.js";
import type { JobSelection } from "./wire.js";

/** An instant, or a duration before a moment that is fixed later. A repeated request thus stays the same. */
export type RelativeTime = { at: number } | { ago: number };

function parseTime(time: string | number): RelativeTime {
  if (typeof time === "number" || !/^\s*\d{4}-/.test(time)) return { ago: parseDuration(time) };
  // A plus that was not escaped in a query arrives as a space.
  return { at: parseInstant(time.replace(/(:\d\d(?:\.\d+)?) (?=\d\d(:?\d\d)?$)/, "$1+")) };
}

export const timeSchema = z
  .union([z.string(), z.number()], "must be an instant, or a duration such as 1h")
  .transform(parsedBy(parseTime));

/** Gives the time in milliseconds since the epoch. */
export const fixTime = (time: RelativeTime, now: number): number => ("at" in time ? time.at : now - time.ago);

/** Makes the schema of a list, which may also be one text with commas. `one` shows a single item in the API reference. */
function listOf<Item extends string>(
  parse: (item: string) => Item,
  one: z.ZodType<string, string>,
): z.ZodType<Item[], string | string[]> {
  const parseAll = (list: string | string[]): Item[] => {
    const items = [...new Set([list].flat().flatMap((text) => text.split(",")))];
    if (items.length === 0) throw new Error("must not be empty");
    if (items.length > limits.jobsPerPage) throw new Error(`may have ${limits.jobsPerPage} items at most`);
    return items.map((item) => parse(item.trim()));
  };
  return z
    .union([one, z.string(), z.array(z.string())], "must be text, or a list")
    .transform(parsedBy(parseAll));
}

function parseState(text: string): JobState {
  const state = JOB_STATES.find((each) => each === text);
  if (!state) throw new Error(`${quote(text)} is not a state; give any of ${JOB_STATES.join(", ")}`);
  return state;
}

function parseId(text: string): string {
  if (!JOB_ID.test(text.toLowerCase())) throw new Error(`${quote(text)} is not a job's id`);
  return text.toLowerCase();
}

const flag = z
  .union([z.boolean(), z.enum(["true", "false"])], "must be true or false")
  .transform((value) => value === true || value === "true");

const NO_VERSION = "must be a whole number";
const version = z
  .union([z.int().min(0), z.string().regex(/^\d{1,15}$/, NO_VERSION)], NO_VERSION)
  .transform(Number);

const time = (what: string) => timeSchema.describe(`${what}: an instant, or a duration before now.`);

/** It reads a query string and a JSON body alike. */
export const selectionSchema = z
  .strictObject({
    id: listOf(parseId, z.uuid()).describe("Ids, with commas."),
    state: listOf(parseState, z.enum(JOB_STATES)).describe(
      `Any of ${JOB_STATES.map((state) => `\`${state}\``).join(", ")}, with commas.`,
    ),
    type: nameSchema,
    key: nameSchema,
    tag: nameSchema,
    parent: z.string().toLowerCase().regex(JOB_ID, "must be a job's id"),
    createdAfter: time("Created at or after"),
    createdBefore: time("Created before"),
    finishedAfter: time("Ended at or after"),
    finishedBefore: time("Ended before"),
    error: nameSchema.describe("Text in the error's name, code or message, in any letter case."),
    step: nameSchema.describe("The step that failed."),
    fingerprint: z
      .string()
      .regex(FINGERPRINT, "must be that of a group of failures")
      .describe("A group of failures."),
    text: nameSchema.describe("Text in the input."),
    version,
    waitingFor: z.enum(WAIT_KINDS),
    root: flag.describe("Whether it has no parent."),
    retried: flag.describe("Whether it has `retriedAs`."),
  } satisfies Record<keyof JobSelection | keyof JobCriteria, z.ZodType>)
  .partial();

/** Gives the criteria of a selection whose durations count back from `now`. */
export function toCriteria(selection: z.output<typeof selectionSchema>, now: number): JobCriteria {
  const { createdAfter, createdBefore, finishedAfter, finishedBefore, ...rest } = selection;
  return {
    ...rest,
    createdAfter: createdAfter && fixTime(createdAfter, now),
    createdBefore: createdBefore && fixTime(createdBefore, now),
    finishedAfter: finishedAfter && fixTime(finishedAfter, now),
    finishedBefore: finishedBefore && fixTime(finishedBefore, now),
  };
}

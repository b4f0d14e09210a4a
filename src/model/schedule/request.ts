// Validates the bodies of the requests that put a schedule and that backfill it.

import { z } from "zod";
import { durationSchema, instantSchema, parsedBy } from "../check.js";
import { invalidFields, quote } from "../errors.js";
import { type SubmittableTypes, submissionSchema, toSubmission } from "../submission.js";
import { closest } from "../suggest.js";
import { encodeValue, jsonOf } from "../value.js";
import { Cron } from "./cron.js";
import { awsAdvice, pitfallsOf, zonesMeantBy } from "./pitfalls.js";
import type { Declaration, ScheduleDeclaration, ScheduleDefinition, Timing } from "./schedule.js";
import { Zone } from "./zone.js";

const MIN_PERIOD_MS = 100;

function checkZone(name: string): string {
  try {
    new Zone(name);
    return name;
  } catch {
    const zones = Intl.supportedValuesOf("timeZone");
    const meant = zonesMeantBy(name);
    const likely = meant
      ? undefined
      : (closest(name, zones) ?? zones.find((zone) => zone.toLowerCase().endsWith(`/${name.toLowerCase()}`)));
    const advice = likely
      ? `did you mean ${quote(likely)}?`
      : `give an IANA name, such as ${meant ?? "Europe/Rome or UTC"}`;
    throw new Error(`unknown time zone ${quote(name)}; ${advice}`);
  }
}

function checkCron(expression: string): string {
  try {
    new Cron(expression);
    return expression;
  } catch (error) {
    const advice = awsAdvice(expression);
    throw advice ? new Error(advice) : error;
  }
}

export const scheduleSchema = z.strictObject({
  cron: z
    .string()
    .max(256)
    .describe("Five fields, six with seconds first, or a name such as `@daily`.")
    .transform(parsedBy(checkCron))
    .nullish(),
  timezone: z
    .string()
    .max(256)
    .describe("An IANA name. The default is UTC.")
    .transform(parsedBy(checkZone))
    .nullish(),
  every: durationSchema.refine((ms) => ms >= MIN_PERIOD_MS, `must be ${MIN_PERIOD_MS}ms or more`).nullish(),
  job: submissionSchema,
  overlap: z
    .enum(["skip", "allow"])
    .default("skip")
    .describe("Whether to fire while its last job has not ended."),
});

type ParsedScheduleRequest = z.output<typeof scheduleSchema>;

function timingOf({ cron, timezone, every }: Omit<ParsedScheduleRequest, "job">): Timing {
  if (cron != null && every == null) return { cron, timezone: timezone ?? "UTC" };
  if (cron != null) throw invalidFields([{ path: "every", message: "give `cron` or `every`, not both" }]);
  if (every == null) throw invalidFields([{ path: "cron", message: "missing; give `cron` or `every`" }]);
  if (timezone != null)
    throw invalidFields([{ path: "timezone", message: "goes only with `cron`; leave it out" }]);
  return { everyMs: every };
}

/** Checks a schedule's timing, and its job against the job's type. Throws if either is invalid. */
export function toScheduleDefinition(
  request: ParsedScheduleRequest,
  types: SubmittableTypes,
): ScheduleDefinition {
  const { delay, runAt } = request.job;
  if (runAt != null) {
    throw invalidFields([
      { path: "job.runAt", message: "a schedule says itself when its jobs run; leave this out" },
    ]);
  }
  const timing = timingOf(request);
  const { id: _id, createdAt: _createdAt, ...job } = toSubmission(request.job, types, 0, ["job"]);
  // Each firing counts the delay from its own time.
  if (job.options) job.options.runAt = undefined;
  return {
    timing,
    overlap: request.overlap,
    job,
    delayMs: delay ?? undefined,
    given: JSON.stringify(request.job),
  };
}

/** Checks a schedule that a job type declares. Nothing was stored with it before, so every pitfall is refused. */
export function toDeclaration(
  name: string,
  { input, ...fields }: Omit<ParsedScheduleRequest, "job"> & { input?: unknown },
  declared: Declaration,
  types: SubmittableTypes,
): ScheduleDeclaration {
  const { type } = declared;
  const timing = timingOf(fields);
  const refused = pitfallsOf(timing).filter(({ isRefused }) => isRefused);
  if (refused.length > 0) throw invalidFields(refused.map(({ path, message }) => ({ path, message })));
  const shown = input === undefined ? undefined : JSON.parse(jsonOf(encodeValue(input, "The input")));
  const { id: _id, createdAt: _createdAt, ...job } = toSubmission({ type, input }, types, 0);
  return {
    name,
    declared,
    timing,
    overlap: fields.overlap,
    job,
    given: JSON.stringify({ type, input: shown }),
  };
}

/** Throws if a timing has a line or a zone that would be misread, unless the stored schedule has that one already. */
export async function refuseNewPitfalls(
  timing: Timing,
  readStored: () => Promise<Timing | undefined>,
): Promise<void> {
  const refused = pitfallsOf(timing).filter(({ isRefused }) => isRefused);
  if (refused.length === 0) return;
  const stored = await readStored();
  const kept = stored ? pitfallsOf(stored).map(({ value }) => value) : [];
  const added = refused.filter(({ value }) => !kept.includes(value));
  if (added.length > 0) throw invalidFields(added.map(({ path, message }) => ({ path, message })));
}

export const backfillSchema = z.strictObject({
  from: instantSchema.describe("The start of the range, which is part of it."),
  to: instantSchema.describe("The end of the range, which is part of it."),
});

// Finds cron lines and time zones that are valid, but unlikely to mean what their writer thinks.
import { quote } from "../errors.js";
import { FIELDS, WEEKDAYS, withSeconds } from "./cron-fields.js";
import type { Timing } from "./schedule.js";

export interface Pitfall {
  path: "cron" | "timezone";
  value: string;
  /** Says how it is read, and what to write instead. */
  message: string;
  /** Set if it is nearly always a mistake, so that a new schedule may not have it. */
  isRefused: boolean;
}

/** Gives advice for a line in AWS's form, which has six fields with the year last, and `?` for one of the days. */
export function awsAdvice(line: string): string | undefined {
  const fields = line
    .trim()
    .replace(/^cron\((.*)\)$/i, "$1")
    .split(/\s+/);
  const [minute, hour, day, month, weekday = "", year] = fields;
  if (fields.length !== 6 || (day !== "?" && weekday !== "?")) return undefined;
  // AWS counts the days of the week from 1 for Sunday.
  const named = weekday.replace(/(?<![#/\d])[1-7](?!\d)/g, (digit) => WEEKDAYS[Number(digit) - 1] ?? digit);
  const ours = [minute, hour, day, month, named].join(" ").replaceAll("?", "*");
  const years = year === "*" ? "" : ", which fires in every year";
  return `${quote(line)} looks like AWS's form, with the year last, but here six fields begin with the seconds; write ${quote(ours)}${years}`;
}

const STEP_UNITS = ["s", "m", "h", "d", undefined, "d"];

function longStepAdvice(line: string): string | undefined {
  const fields = withSeconds(line.trim().split(/\s+/));
  for (const [index, { size }] of FIELDS.entries()) {
    const step = [...(fields[index] ?? "").matchAll(/\/(\d+)/g)].find(([, step]) => Number(step) > size)?.[1];
    if (step === undefined) continue;
    const every = `${Number(step) * (STEP_UNITS[index] ? 1 : 30)}${STEP_UNITS[index] ?? "d"}`;
    return (
      `${quote(line)} has a step of ${step} in a field that starts again after ${size}, so only its first value ` +
      `matches; in place of \`cron\`, give \`"every": "${every}"\``
    );
  }
  return undefined;
}

/** The zones that an abbreviation is commonly used for. */
const MEANT = new Map(
  Object.entries({
    ACT: "Australia/Sydney or America/Rio_Branco",
    ART: "America/Argentina/Buenos_Aires",
    AST: "America/Halifax, America/Puerto_Rico or Asia/Riyadh",
    BST: "Europe/London",
    ECT: "America/Guayaquil or Europe/Paris",
    NST: "America/St_Johns",
    SST: "Pacific/Pago_Pago or Asia/Singapore",
    CST: "America/Chicago or Asia/Shanghai",
    IST: "Asia/Kolkata, Europe/Dublin or Asia/Jerusalem",
    EST: "America/New_York",
    MST: "America/Denver or America/Phoenix",
    EDT: "America/New_York",
    CDT: "America/Chicago",
    MDT: "America/Denver",
    PDT: "America/Los_Angeles",
    CEST: "Europe/Berlin",
    EEST: "Europe/Athens",
    AEST: "Australia/Sydney or Australia/Brisbane",
    AEDT: "Australia/Sydney",
  }),
);

/** Node reads these as the zones that Java once gave them, which few people mean. */
const MISREAD = new Map(
  Object.entries({
    ACT: "Darwin",
    ART: "Cairo",
    AST: "Alaska",
    BST: "Bangladesh",
    ECT: "Paris",
    NST: "New Zealand",
    SST: "the Solomon Islands",
  }),
);

/** Node reads these in one of their common senses. */
const AMBIGUOUS = new Map(
  Object.entries({
    CST: "Chicago",
    IST: "India",
    EST: "UTC-5 all year, with no summer time",
    MST: "UTC-7 all year, with no summer time",
  }),
);

/** Names the zones that an abbreviation may stand for, if it is a common one. */
export function zonesMeantBy(abbreviation: string): string | undefined {
  return MEANT.get(abbreviation.toUpperCase());
}

function zonePitfall(value: string): Pitfall | undefined {
  const name = value.toUpperCase();
  const reading = MISREAD.get(name) ?? AMBIGUOUS.get(name);
  if (reading) {
    const message = `${quote(value)} is read as the time of ${reading}; give an IANA name, such as ${zonesMeantBy(name)}`;
    return { path: "timezone", value, message, isRefused: MISREAD.has(name) };
  }
  const [, sign, hours] = /^ETC\/GMT([+-])([1-9]\d?)$/.exec(name) ?? [];
  if (!sign) return undefined;
  const message = `${quote(value)} is ${hours} hours ${sign === "+" ? "behind" : "ahead of"} UTC, against its sign; a city's zone is clearer`;
  return { path: "timezone", value, message, isRefused: false };
}

export function pitfallsOf(timing: Timing): Pitfall[] {
  if (!("cron" in timing)) return [];
  const message = awsAdvice(timing.cron) ?? longStepAdvice(timing.cron);
  const inLine: Pitfall[] = message ? [{ path: "cron", value: timing.cron, message, isRefused: true }] : [];
  return inLine.concat(zonePitfall(timing.timezone) ?? []);
}

// Parses and formats durations and instants.
import { quote, StepwellError } from "./errors.js";

/** Milliseconds, or text such as `500ms`, `30s`, `5 min`, `1h 30m`, `7d` or `PT5M`. */
export type Duration = number | string;

/** A `Date`, or ISO 8601 text with a zone. */
export type Instant = Date | string;

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
// Keeps every sum of an instant and a duration within what `Date` can print.
const MAX_MS = 36_500 * DAY;

const UNITS = new Map<string, number>(
  (
    [
      [1, "ms msec msecs millisecond milliseconds"],
      [SECOND, "s sec secs second seconds"],
      [MINUTE, "m min mins minute minutes"],
      [HOUR, "h hr hrs hour hours"],
      [DAY, "d day days"],
      [WEEK, "w week weeks"],
    ] as const
  ).flatMap(([ms, names]) => names.split(" ").map((name) => [name, ms] as const)),
);

const AMOUNT = String.raw`(\d+(?:\.\d+)?|\.\d+)`;
const BARE = new RegExp(`^${AMOUNT}$`);
const PART = new RegExp(`${AMOUNT} *([a-z]+) *`, "gy");
const ISO = new RegExp(
  `^p(?!$)(?:${AMOUNT}w)?(?:${AMOUNT}d)?(?:t(?!$)(?:${AMOUNT}h)?(?:${AMOUNT}m)?(?:${AMOUNT}s)?)?$`,
);

function readDuration(text: string): number {
  if (text === "" || text.length > 64) return NaN;
  if (text.startsWith("-")) return -readDuration(text.slice(1));
  if (BARE.test(text)) return Number(text);
  const iso = ISO.exec(text);
  if (iso)
    return [WEEK, DAY, HOUR, MINUTE, SECOND].reduce((sum, ms, i) => sum + ms * Number(iso[i + 1] ?? 0), 0);

  let total = 0;
  let read = 0;
  for (const [part, amount, unit = ""] of text.matchAll(PART)) {
    total += Number(amount) * (UNITS.get(unit) ?? NaN);
    read += part.length;
  }
  return read === text.length ? total : NaN;
}

function refuse(value: unknown, problem: string): never {
  throw new StepwellError("invalid_value", `${quote(String(value))} ${problem}`);
}

/** Gives whole milliseconds. Throws for anything but a `Duration` from zero to 100 years. */
export function parseDuration(duration: unknown): number {
  const ms = typeof duration === "string" ? readDuration(duration.trim().toLowerCase()) : duration;
  if (typeof ms !== "number" || Number.isNaN(ms)) {
    refuse(
      duration,
      "is not a duration; write milliseconds, or text such as 500ms, 30s, 5 min, 2h, 7d or PT5M",
    );
  }
  if (ms < 0) refuse(duration, "is negative; a duration must be zero or more");
  if (ms > MAX_MS) refuse(duration, "is too long; a duration may be 100 years at most");
  return Math.round(ms);
}

/** Formats milliseconds in the largest unit that divides them, as in `90s` or `2h`. */
export function formatDuration(ms: number): string {
  const units = [
    [DAY, "d"],
    [HOUR, "h"],
    [MINUTE, "m"],
    [SECOND, "s"],
  ] as const;
  const [size, unit] = units.find(([size]) => ms >= size && ms % size === 0) ?? [1, "ms"];
  return `${ms / size}${unit}`;
}

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?))?(Z|[+-]\d\d(?::?\d\d)?)?$/;

/** Gives milliseconds since the epoch. Throws for anything but a valid `Instant`. */
export function parseInstant(instant: unknown): number {
  if (instant instanceof Date && !Number.isNaN(instant.getTime())) return instant.getTime();
  const [, date, time, zone] =
    (typeof instant === "string" && INSTANT.exec(instant.trim().toUpperCase())) || [];
  if (!date) refuse(instant, "is not an instant; write ISO 8601 with a zone, such as 2030-01-31T09:00:00Z");
  if (!time || !zone)
    refuse(instant, `has no time zone; write it like ${date}T${time ?? "00:00"}Z, or with +01:00`);

  const ms = Date.parse(`${date}T${time.replace(",", ".")}${zone.length === 3 ? `${zone}:00` : zone}`);
  // `Date.parse` rolls 30 February over into March.
  if (Number.isNaN(ms) || !formatInstant(Date.parse(date)).startsWith(date)) {
    refuse(instant, "is not on the calendar; check its month, day and time");
  }
  return ms;
}

let lastSecond = NaN;
let lastSecondText = "";

/** Formats as `toISOString` does. That is slow, so the text of the last second is cached: most calls share it. */
export function formatInstant(ms: number): string {
  const second = Math.floor(ms / SECOND) * SECOND;
  if (second !== lastSecond) {
    lastSecondText = new Date(second).toISOString().slice(0, -4);
    lastSecond = second;
  }
  return `${lastSecondText}${String(Math.floor(ms - second)).padStart(3, "0")}Z`;
}

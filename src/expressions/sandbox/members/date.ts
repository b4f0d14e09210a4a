// The sandbox's `Date`. In a program, reading the current time is a stored step.
import { BYTES } from "../budgets.js";
import { dateText, toNumber, toPrimitive } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { step } from "../steps.js";
import { Callable, type Native, PendingCall, type Resumption } from "../values.js";
import { type DateMethod, formatDate } from "./locale.js";
import { each, forward, forwardText, methods, revise, statics, withoutSelf } from "./table.js";

// Local time is UTC here: a job may be replayed on a node in another zone, and must take the same path there.

const PARTS = ["FullYear", "Month", "Date", "Hours", "Minutes", "Seconds", "Milliseconds"];
const ACCESSORS = ["getDay", ...PARTS.flatMap((part) => [`get${part}`, `set${part}`])];

const accessors = ACCESSORS.flatMap((name): [string, Native][] => {
  const utc = name.replace(/^.../, "$&UTC");
  const native = forward(Date.prototype, utc, "number");
  return [name, utc].map((spelling) => [spelling, native]);
});

const isDate = (value: unknown): value is Date => value instanceof Date;

function localized(name: DateMethod): Native<Date> {
  return (meter, date, args) => formatDate(meter, date, name, args);
}

/** The date or the time in what `toString` gives. */
function textPart(from: number, to?: number): Native<Date> {
  return (meter, date) => {
    meter.charge(2 * PRICES.dateText);
    return Number.isNaN(date.getTime())
      ? "Invalid Date"
      : meter.text(dateText(date).split(" ").slice(from, to).join(" "));
  };
}

const FIRST_MEMBERS = methods(isDate, {
  ...Object.fromEntries(accessors),
  ...each("getTime setTime valueOf toJSON", (name) => forward(Date.prototype, name, "number")),
  ...each("toISOString toUTCString", (name) => forwardText(Date.prototype, name, "number")),
  getTimezoneOffset: () => 0,
  toLocaleString: localized("toLocaleString"),
  toLocaleDateString: localized("toLocaleDateString"),
  toLocaleTimeString: localized("toLocaleTimeString"),
});

export const DATE_MEMBERS = revise(
  FIRST_MEMBERS,
  methods(isDate, { toDateString: textPart(0, 4), toTimeString: textPart(4) }),
);

const ISO_DATE = /^([+-]\d\d)?\d{4}(-\d\d){0,2}$/;
const ISO_LOCAL_TIME = /^([+-]\d\d)?\d{4}(-\d\d){0,2}T\d\d:\d\d(:\d\d(\.\d+)?)?$/i;

/** `Date.parse` as on a machine set to UTC. */
function parse(meter: Meter, text: string): number {
  meter.charge(24 + text.length / 2);
  if (!meter.execution.isCorrected) return parseAsFirstEdition(text);
  if (ISO_LOCAL_TIME.test(text)) return Date.parse(`${text}Z`);
  if (ISO_DATE.test(text) || /^[+-]?[\d-]+T/i.test(text)) return Date.parse(text);
  return Number.isNaN(Date.parse(text))
    ? Number.NaN
    : Date.parse(hasZone(text) ? text : `${withoutComments(text)} UTC`);
}

const withoutComments = (text: string): string => text.replace(/\([^)]*\)?/g, " ");

/** Whether V8 finds a zone in the text: a name after the first number, or a sign and a number after a time. */
function hasZone(text: string): boolean {
  const words = withoutComments(text);
  const afterNumber = words.slice(Math.max(0, words.search(/\d/)));
  if (/(?<![a-z])(Z|GMT|UTC?|[ECMP][SD]T)(?![a-z])/i.test(afterNumber)) return true;
  const time = words.search(/\d:\d/);
  return time >= 0 && /[+-]\d/.test(words.slice(time));
}

/** It misses an offset that does not follow the minutes or seconds directly, as in `10:00 AM -05:00`. */
function parseAsFirstEdition(text: string): number {
  const trimmed = text.trim();
  const zoned = /\d\s?Z$|\b(GMT|UTC?|[ECMP][SD]T)\b|:\d\d(\.\d{1,9})?\s?[+-]\d\d/i.test(trimmed);
  if (zoned || /^([+-]\d\d)?\d{4}(-\d\d){0,2}$/.test(text) || !/\d/.test(text)) return Date.parse(text);
  return Date.parse(/\dT\d/i.test(trimmed) ? `${text}Z` : `${text} UTC`);
}

const utc = withoutSelf(forward(Date, "UTC", "number"));

function* storedNow(meter: Meter, as: (time: number) => unknown): Resumption {
  return as(toNumber(meter, yield* step(meter, "now")));
}

function now(meter: Meter, as: (time: number) => unknown): unknown {
  return meter.sandboxed ? new PendingCall(storedNow(meter, as)) : as(Date.now());
}

export const DATE = new Callable({
  isInstance: isDate,
  construct(meter, args) {
    meter.allocate(BYTES.header * 3);
    meter.spend(16);
    if (args.length === 0) return now(meter, (time) => new Date(time));
    if (args.length > 1) return new Date(Number(utc(meter, args)));
    const value = toPrimitive(meter, args[0], isDate(args[0]) ? "number" : "default");
    if (typeof value === "bigint") return new Date(toNumber(meter, value));
    return new Date(typeof value === "string" ? parse(meter, value) : Number(value));
  },
  members: statics({
    now: (meter) => now(meter, Number),
    parse: (meter, [text]) => parse(meter, String(toPrimitive(meter, text, "string"))),
    UTC: utc,
  }),
});

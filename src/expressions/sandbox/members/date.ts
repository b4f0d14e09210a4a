// The sandbox's `Date`. In a program, reading the current time is a stored step.
import { BYTES } from "../budgets.js";
import { toNumber, toPrimitive } from "../convert.js";
import type { Meter } from "../meter.js";
import { step } from "../steps.js";
import { Callable, type Native, PendingCall, type Resumption } from "../values.js";
import { localeArguments } from "./locale.js";
import { each, forward, forwardText, methods, statics, withoutSelf } from "./table.js";

// Local time is UTC here: a job may be replayed on a node in another zone, and must take the same path there.

const PARTS = ["FullYear", "Month", "Date", "Hours", "Minutes", "Seconds", "Milliseconds"];
const ACCESSORS = ["getDay", ...PARTS.flatMap((part) => [`get${part}`, `set${part}`])];

const accessors = ACCESSORS.flatMap((name): [string, Native][] => {
  const utc = name.replace(/^.../, "$&UTC");
  const native = forward(Date.prototype, utc, "number");
  return [name, utc].map((spelling) => [spelling, native]);
});

const isDate = (value: unknown): value is Date => value instanceof Date;

function localized(name: "toLocaleString" | "toLocaleDateString" | "toLocaleTimeString"): Native<Date> {
  return (meter, date, args) => meter.text(date[name](...localeArguments(meter, args)));
}

export const DATE_MEMBERS = methods(isDate, {
  ...Object.fromEntries(accessors),
  ...each("getTime setTime valueOf toJSON", (name) => forward(Date.prototype, name, "number")),
  ...each("toISOString toUTCString", (name) => forwardText(Date.prototype, name, "number")),
  getTimezoneOffset: () => 0,
  toLocaleString: localized("toLocaleString"),
  toLocaleDateString: localized("toLocaleDateString"),
  toLocaleTimeString: localized("toLocaleTimeString"),
});

function parse(text: string): number {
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
    return new Date(typeof value === "string" ? parse(value) : Number(value));
  },
  members: statics({
    now: (meter) => now(meter, Number),
    parse: (meter, [text]) => parse(String(toPrimitive(meter, text, "string"))),
    UTC: utc,
  }),
});

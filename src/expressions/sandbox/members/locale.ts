import { toPrimitive, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { entriesOf } from "../properties.js";

/** Setting up a formatter or a collator takes tens of microseconds. */
const LOCALE_OPERATIONS = 1000;

/** Converts the locale and options of a `toLocale…` call. The defaults are fixed, so every node gives the same text. */
export function localeArguments(meter: Meter, [locale, options]: unknown[]): [string, object] {
  meter.spend(LOCALE_OPERATIONS);
  const given = entriesOf(meter, options).map(([key, value]) => [key, toPrimitive(meter, value, "string")]);
  const name = toText(meter, (Array.isArray(locale) ? locale[0] : locale) ?? "en-US");
  meter.spend(name.length ** 2);
  return [name, { timeZone: "UTC", ...Object.fromEntries(given) }];
}

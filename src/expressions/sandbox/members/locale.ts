// Formats and compares by locale. The defaults are fixed, so that every node gives the same text.
import { chargeDigits } from "../bigints.js";
import { toPrimitive, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { entriesOf } from "../properties.js";
import { Cache } from "./cache.js";

const FIRST_EDITION_OPERATIONS = 1000;
const DEFAULT_LOCALE = "en-US";

/** A locale and options, as primitives. */
export interface LocaleArguments {
  locale: string;
  options: Record<string, unknown>;
  /** The same for equal arguments. */
  key: string;
}

/** Converts the locale and options of a `toLocale…` call or of a formatter. */
export function localeArguments(meter: Meter, [locale, options]: unknown[]): LocaleArguments {
  meter.spend(meter.isFirstEdition ? FIRST_EDITION_OPERATIONS : 40);
  const given = entriesOf(meter, options).map(([key, value]) => [key, toPrimitive(meter, value, "string")]);
  const name = toText(meter, (Array.isArray(locale) ? locale[0] : locale) ?? DEFAULT_LOCALE);
  if (meter.isFirstEdition || name.length > 32) meter.spend(name.length ** 2);
  const set = meter.isFirstEdition ? given : given.filter(([, value]) => value !== undefined);
  let key = `${name.length} ${name}`;
  for (const [option, value] of set) key += `\0${option}\0${typeof value}${value}`;
  meter.charge(key.length / 16);
  return { locale: name, options: { timeZone: "UTC", ...Object.fromEntries(set) }, key };
}

export type FormatterClass<Formatter> = new (locales: string[], options: object) => Formatter;

const formatters = new Cache<unknown>(256);
/** Real options are far shorter. Longer ones are not worth the memory of keeping. */
const MAX_KEY_LENGTH = 1000;

/** Gives one of `Intl`'s formatters, and charges for making it. `use` tells apart those with other defaults. */
export function formatter<Formatter>(
  meter: Meter,
  kind: FormatterClass<Formatter>,
  { locale, options, key }: LocaleArguments,
  use = kind.name,
): Formatter {
  // A locale that Node does not know would fall back to the machine's.
  const make = (): Formatter => new kind(meter.isFirstEdition ? [locale] : [locale, DEFAULT_LOCALE], options);
  const name = `${use} ${meter.execution.edition} ${key}`;
  if (name.length > MAX_KEY_LENGTH) {
    meter.charge(PRICES.formatter);
    return make();
  }
  meter.prepare(name, PRICES.formatter);
  try {
    return formatters.get(name, make) as Formatter;
  } catch (error) {
    meter.charge(PRICES.formatter);
    throw error;
  }
}

export function formatNumber(meter: Meter, number: number | bigint, args: unknown[]): string {
  if (typeof number === "bigint") chargeDigits(meter, number);
  const format = formatter(meter, Intl.NumberFormat, localeArguments(meter, args));
  const text = format.format(number);
  meter.charge(PRICES.format + text.length * 2);
  return meter.text(text);
}

const DATE_FIELDS = ["weekday", "year", "month", "day"];
const TIME_FIELDS = ["dayPeriod", "hour", "minute", "second", "fractionalSecondDigits"];
const DATE_DEFAULTS = { year: "numeric", month: "numeric", day: "numeric" };
const TIME_DEFAULTS = { hour: "numeric", minute: "numeric", second: "numeric" };

/** For each method: the fields that it shows unless one of `fields` is asked for, and the style that it refuses. */
const DATE_METHODS = {
  toLocaleString: {
    fields: [...DATE_FIELDS, ...TIME_FIELDS],
    defaults: { ...DATE_DEFAULTS, ...TIME_DEFAULTS },
    refused: undefined,
  },
  toLocaleDateString: { fields: DATE_FIELDS, defaults: DATE_DEFAULTS, refused: "timeStyle" },
  toLocaleTimeString: { fields: TIME_FIELDS, defaults: TIME_DEFAULTS, refused: "dateStyle" },
};

export type DateMethod = keyof typeof DATE_METHODS;

export function chargeDate(meter: Meter, { key }: LocaleArguments): void {
  meter.charge(/-ca-|calendar/i.test(key) ? PRICES.calendar : 3 * PRICES.format);
}

/** Does what a date's own method does, but with a formatter that is kept. */
export function formatDate(meter: Meter, date: Date, method: DateMethod, args: unknown[]): string {
  const given = localeArguments(meter, args);
  const { options } = given;
  const { fields, defaults, refused } = DATE_METHODS[method];
  if (Number.isNaN(date.getTime()) || (refused && options[refused] !== undefined))
    return meter.text(date[method](given.locale, options));
  if ([...fields, "dateStyle", "timeStyle"].every((field) => options[field] === undefined))
    Object.assign(options, defaults);
  const format = formatter(meter, Intl.DateTimeFormat, given, method);
  chargeDate(meter, given);
  return meter.text(format.format(date));
}

/**
 * Charges for normalising, which can turn one character into eighteen and sorts each run of accents in quadratic time.
 */
export function chargeUnicode(meter: Meter, text: string): void {
  meter.touch(text);
  meter.spend(meter.isFirstEdition ? 4 + text.length : 1 + text.length / 4);
  if (text.length < (meter.isFirstEdition ? 1000 : 64)) return;
  meter.spend(text.length * (meter.isFirstEdition ? 18 : 2));
  for (const [marks] of text.matchAll(/[\p{M}\uff9e\uff9f]+/gu)) meter.spend(marks.length ** 2 / 16);
}

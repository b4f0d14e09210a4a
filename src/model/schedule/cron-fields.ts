// Parses the fields of a cron expression, with the lists and ranges that the library alone would refuse.
import { createRequire } from "node:module";
import type { CronExpression } from "cron-parser";

export const WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
const MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

interface Field {
  name: "second" | "minute" | "hour" | "dayOfMonth" | "month" | "dayOfWeek";
  /** Its values are `size` numbers from `first` on. */
  first: number;
  size: number;
  names?: string[];
}

/** The six fields, in order. */
export const FIELDS: Field[] = [
  { name: "second", first: 0, size: 60 },
  { name: "minute", first: 0, size: 60 },
  { name: "hour", first: 0, size: 24 },
  { name: "dayOfMonth", first: 1, size: 31 },
  { name: "month", first: 1, size: 12, names: MONTHS },
  { name: "dayOfWeek", first: 0, size: 7, names: WEEKDAYS },
];

/** Gives six fields for five or six. */
export function withSeconds(fields: string[]): string[] {
  return fields.length === 5 ? ["0", ...fields] : fields;
}

function parse(fields: string[]): CronExpression {
  // Loaded on first use, since it is large and most services have no schedule.
  const library: typeof import("cron-parser") = createRequire(import.meta.url)("cron-parser");
  return library.CronExpressionParser.parse(fields.join(" "), { tz: "UTC" });
}

function valuesOf(item: string, field: Field): (number | string)[] {
  return parse(FIELDS.map((each) => (each === field ? item : "*"))).fields[field.name].values;
}

/** Gives the values of a range that runs over its field's end, such as `SAT-SUN` or `22-2`, and undefined for others. */
function wrappedRange(item: string, field: Field): number[] | undefined {
  const [, start, end, step = "1"] = /^(\d+|[a-z]{3})-(\d+|[a-z]{3})(?:\/([1-9]\d*))?$/i.exec(item) ?? [];
  if (!start || !end) return undefined;
  const numberOf = (text: string): number =>
    /^\d/.test(text) ? Number(text) : field.first + (field.names?.indexOf(text.toUpperCase()) ?? Number.NaN);
  const [from, to] = [numberOf(start), numberOf(end)];
  if (!(from > to)) return undefined;
  // These throw for an end that is out of range, or an unknown name.
  for (const text of [start, end]) valuesOf(text, field);
  const { first, size } = field;
  const length = Math.floor((to + size - from) / Number(step)) + 1;
  return Array.from({ length }, (_, index) => first + ((from - first + index * Number(step)) % size));
}

/** Writes a list, or a range that wraps, as its values, each once. Anything else stays as it is. */
function spellOut(text: string, field: Field): string {
  const items = text.split(",");
  if (items.includes("") || text.includes("#")) return text;
  if (items.length === 1 && !wrappedRange(text, field)) return text;
  const values = items.flatMap((item) => wrappedRange(item, field) ?? valuesOf(item, field));
  return [...new Set(values.map((value) => (field.name === "dayOfWeek" && value === 7 ? 0 : value)))].join();
}

/** Parses five or six fields, as times in UTC. Throws the library's error if they are invalid. */
export function parseFields(fields: string[]): CronExpression {
  try {
    return parse(fields);
  } catch {
    const six = withSeconds(fields);
    return parse(FIELDS.map((field, index) => spellOut(six[index] ?? "", field)));
  }
}

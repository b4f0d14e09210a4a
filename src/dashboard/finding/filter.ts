// The filter that a page's address holds. Its fields are named as in the API.
import type { JobSelection } from "../../client/index.js";
import type { QueryFields } from "../address.js";

// biome-ignore format: a list of names
const FIELDS = [
  "id", "state", "type", "key", "tag", "parent", "createdAfter", "createdBefore", "finishedAfter", "finishedBefore",
  "error", "step", "fingerprint", "text", "version", "waitingFor", "root", "retried",
] as const satisfies (keyof JobSelection)[];

export const TIME_FIELDS = ["createdAfter", "createdBefore", "finishedAfter", "finishedBefore"] as const;

export type Filter = { [Field in (typeof FIELDS)[number]]?: string };

/** Takes the filter out of an address's query. */
export function filterOf(query: QueryFields): Filter {
  return Object.fromEntries(FIELDS.flatMap((name) => (query[name] ? [[name, query[name]]] : [])));
}

/** The service takes each field as text too, and says what is wrong with one. */
export const toSelection = (filter: Filter): JobSelection => filterOf(filter) as JobSelection;

/** Whether the filter has no fields but these. */
export function hasOnly(filter: Filter, ...names: (keyof Filter)[]): boolean {
  return FIELDS.every((name) => !filter[name] || names.includes(name));
}

const UNIT_MS = { m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Gives a time in milliseconds, if it is an instant or a duration of the kind that the dashboard's own links have. */
export function readTime(time: string | undefined, now: number): number | undefined {
  const [, amount, unit] = /^(\d+)([mhd])$/.exec(time ?? "") ?? [];
  if (unit) return now - Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
  const ms = /^\d{4}-.*(Z|[+-]\d\d:\d\d)$/.test(time ?? "") ? Date.parse(time ?? "") : NaN;
  return Number.isNaN(ms) ? undefined : ms;
}

/** Replaces durations with instants, so that what is counted now is what is acted on a minute later. */
export function fixTimes(filter: Filter, now: number): Filter {
  const fixed = { ...filter };
  for (const name of TIME_FIELDS) {
    const ms = readTime(filter[name], now);
    if (ms !== undefined) fixed[name] = new Date(ms).toISOString();
  }
  return fixed;
}

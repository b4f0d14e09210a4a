// Formats numbers, times, durations and values for display.

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const preciseClock = new Intl.DateTimeFormat(undefined, {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
  hourCycle: "h23",
});
const minutes = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });
const days = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });
const calendar = new Intl.DateTimeFormat(undefined, {
  dateStyle: "medium",
  timeStyle: "medium",
  hourCycle: "h23",
});

export const formatCount = (count: number): string => whole.format(count);
export const formatCompact = (count: number): string => compact.format(count);
export const formatClock = (ms: number): string => clock.format(ms);
export const formatMinute = (ms: number): string => minutes.format(ms);
export const formatDay = (ms: number): string => days.format(ms);
export const formatPreciseClock = (ms: number): string => preciseClock.format(ms);
export const formatInstant = (instant: string | number): string => calendar.format(new Date(instant));

/** A rounded duration for display: three digits at most below a minute, and two units above. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Number(Math.max(ms, 0).toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0))}ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 2 : 1))}s`;
  const rounded = Math.round(ms / 1000) * 1000;
  const index = UNITS.findIndex(([, size]) => rounded >= size);
  return UNITS.slice(index, index + 2)
    .map(
      ([unit, size], place) =>
        `${Math.floor((place === 0 ? rounded : rounded % (UNITS[index]?.[1] ?? 1)) / size)}${unit}`,
    )
    .filter((part) => !part.startsWith("0"))
    .join(" ");
}

/** An exact duration for a form field, which the service parses back to the same value. */
export function formatExactDuration(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms % size === 0) ?? ["ms", 1];
  return `${ms / size}${unit}`;
}

export function formatRelative(ms: number, now: number): string {
  const distance = Math.abs(ms - now);
  if (distance < 1000) return ms > now ? "in a moment" : "just now";
  const step = distance < 60_000 || (ms > now && distance < 3_600_000) ? 1000 : 60_000;
  const text = formatDuration(Math.floor(distance / step) * step);
  return ms > now ? `in ${text}` : `${text} ago`;
}

/** The end of an id, which is its random part. Ids made in the same minute begin alike. */
export const shortId = (id: string): string => id.slice(-8);

export function shorten(text: string, length: number): string {
  // Copied, since a plain slice would keep the whole of a long text in memory.
  return text.length <= length ? text : `${[...text.slice(0, length)].join("")}…`;
}

/** Any value as shortened JSON on one line; empty for null and undefined. */
export function preview(value: unknown): string {
  return value === undefined || value === null ? "" : shorten(JSON.stringify(value), 160);
}

export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

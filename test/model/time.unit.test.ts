import { expect, test } from "vitest";
import { parseDuration, parseInstant } from "#src/model/time.js";

test.each([
  [250, 250],
  ["250", 250],
  ["500ms", 500],
  ["1.5s", 1500],
  [" 5 Min ", 300_000],
  ["1h 30m", 5_400_000],
  ["7d", 604_800_000],
  ["PT5M", 300_000],
  ["P1DT0.5S", 86_400_500],
])("the duration %j is %i ms", (duration, ms) => {
  expect(parseDuration(duration)).toBe(ms);
});

test.each(["", "P", "PT", "P1M", "1 month", "5s later", "1e3", NaN, null, -1, "-5s", Infinity, "101000d"])(
  "%j is refused as a duration",
  (duration) => {
    expect(() => parseDuration(duration)).toThrow(/duration/);
  },
);

test.each([
  "2030-06-01T12:00:00Z",
  "2030-06-01t14:00+02:00",
  "2030-06-01 06:30:00.000-0530",
  "2030-06-01T13:00+01",
])("%s is read as an instant", (instant) => {
  expect(parseInstant(instant)).toBe(Date.UTC(2030, 5, 1, 12));
});

test.each([
  ["2030-06-01T12:00:00", /no time zone/],
  ["2030-06-01", /no time zone/],
  ["2030-02-30T00:00Z", /not on the calendar/],
  ["2030-13-01T00:00Z", /not on the calendar/],
  ["06/01/2030", /not an instant/],
  [1_900_000_000_000, /not an instant/],
])("%j is refused as an instant", (instant, message) => {
  expect(() => parseInstant(instant)).toThrow(message);
});

import { expect, test } from "vitest";
import { Cron } from "#src/model/schedule/cron.js";
import { nextTimes } from "#src/model/schedule/schedule.js";

const times = (cron, timezone, from, count) =>
  nextTimes({ timing: { cron, timezone }, since: 0 }, Date.parse(from), count).map((time) =>
    new Date(time).toISOString().replace(/(:00)?\.000Z/, ""),
  );

const NEW_YORK = "America/New_York";

test.each([
  ["*/20 * * * * *", ["2027-01-01T00:00:20", "2027-01-01T00:00:40"]],
  ["15 9 * * MON-FRI", ["2027-01-01T09:15", "2027-01-04T09:15"]],
  ["0 0 1 feb,Aug *", ["2027-02-01T00:00", "2027-08-01T00:00"]],
  ["0 0 * * THU", ["2027-01-07T00:00", "2027-01-14T00:00"]],
  ["0 0 13 * 7", ["2027-01-03T00:00", "2027-01-10T00:00"]],
  ["0 0 29 2 *", ["2028-02-29T00:00", "2032-02-29T00:00"]],
  ["0 0 L * *", ["2027-01-31T00:00", "2027-02-28T00:00"]],
  [" @Daily ", ["2027-01-02T00:00", "2027-01-03T00:00"]],
  ["@hourly", ["2027-01-01T01:00", "2027-01-01T02:00"]],
])("%s fires strictly after the instant asked from", (cron, expected) => {
  expect(times(cron, "UTC", "2027-01-01T00:00:00Z", 2)).toEqual(expected);
});

test.each([
  ["0 3 * * SAT-SUN", "0 3 * * 6,0"],
  ["0 3 * * 0,7", "0 3 * * 0"],
  ["0 3 * * mon-sun", "0 3 * * *"],
  ["0 3 * * FRI-MON", "0 3 * * 5,6,0,1"],
  ["0 3 * * 5-7,SUN", "0 3 * * 5,6,0"],
  ["0 3 * * 1-5,3,6L", "0 3 * * 1-5,6L"],
  ["*/15,30 22-2/2 * * *", "*/15 22,0,2 * * *"],
  ["0 0 30-2,L NOV-FEB *", "0 0 30,31,1,2,L 11,12,1,2 *"],
])("%s means %s", (line, plain) => {
  expect(times(line, "UTC", "2027-01-01T00:00Z", 30)).toEqual(times(plain, "UTC", "2027-01-01T00:00Z", 30));
});

test("with both day fields restricted, either is enough, also where one is a step", () => {
  expect(times("0 0 */2 * 1", "UTC", "2027-01-01T00:00Z", 3)).toEqual(
    ["03", "04", "05"].map((day) => `2027-01-${day}T00:00`),
  );
});

test("a fixed time that the clocks skip fires once, right after the jump", () => {
  expect(times("30 2 * * *", NEW_YORK, "2027-03-13T00:00Z", 3)).toEqual([
    "2027-03-13T07:30",
    "2027-03-14T07:00",
    "2027-03-15T06:30",
  ]);
  expect(times("0,30 2,3 * * *", NEW_YORK, "2027-03-14T00:00Z", 2)).toEqual([
    "2027-03-14T07:00",
    "2027-03-14T07:30",
  ]);
  expect(times("15 2 * * *", "Australia/Lord_Howe", "2027-10-02T00:00Z", 1)).toEqual(["2027-10-02T15:30"]);
});

test("a fixed time that a jump of three hours or more skips does not fire", () => {
  // Samoa went from the end of 29 December 2011 straight to the 31st.
  expect(times("0 12 * * *", "Pacific/Apia", "2011-12-29T00:00Z", 2)).toEqual([
    "2011-12-29T22:00",
    "2011-12-30T22:00",
  ]);
});

test.each(["2027-11-07T05:30Z", "2027-11-07T05:59:59.999Z", "2027-11-07T06:00Z", "2027-11-07T06:10Z"])(
  "a fixed time that the clocks repeat does not fire again when asked from %s",
  (from) => {
    expect(times("30 1 * * *", NEW_YORK, "2027-11-07T00:00Z", 1)).toEqual(["2027-11-07T05:30"]);
    expect(times("30 1 * * *", NEW_YORK, from, 1)).toEqual(["2027-11-08T06:30"]);
  },
);

test.each(["2027-03-14T05:00Z", "2027-11-07T04:00Z"])(
  "every minute never pauses, in the hours after %s",
  (from) => {
    const minutes = nextTimes(
      { timing: { cron: "* * * * *", timezone: NEW_YORK }, since: 0 },
      Date.parse(from),
      240,
    );
    expect(minutes).toEqual(
      Array.from({ length: 240 }, (_, index) => Date.parse(from) + (index + 1) * 60_000),
    );
  },
);

test("a wildcard minute follows the real clock: twice in the repeated hour, and not in the skipped one", () => {
  expect(times("*/30 1 * * *", NEW_YORK, "2027-11-07T00:00Z", 4)).toEqual([
    "2027-11-07T05:00",
    "2027-11-07T05:30",
    "2027-11-07T06:00",
    "2027-11-07T06:30",
  ]);
  expect(times("*/30 2 * * *", NEW_YORK, "2027-03-14T00:00Z", 1)).toEqual(["2027-03-15T06:00"]);
});

test("a time that is months away takes the offset that holds by then", () => {
  expect(times("0 9 1 7,12 *", "Europe/Rome", "2027-01-01T00:00Z", 2)).toEqual([
    "2027-07-01T07:00",
    "2027-12-01T08:00",
  ]);
});

test.each([
  ["0 0 30 2 *", /never fires/],
  ["0 0 31 4,6 *", /never fires/],
  ["* * *", /write five fields/],
  ["", /write five fields/],
  ["@reboot", /one of @yearly/],
  ["61 * * * *", /is not a cron line: .*61/],
  ["0 25-2 * * *", /is not a cron line: .*25/],
  ["0 0 * * SAT-XYZ", /is not a cron line: .*xyz/],
  ["1,,2 * * * *", /is not a cron line/],
  ["H * * * *", /has an H/],
])("%j is refused", (line, message) => {
  expect(() => new Cron(line)).toThrow(message);
});

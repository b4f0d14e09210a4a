import { expect, test } from "vitest";
import { decodeValue, encodeValue } from "#src/model/value.js";

test.each([
  ["one long text many times", Array(100_000).fill("x".repeat(100_000))],
  ["many dates under one long key", { ["k".repeat(100_000)]: Array(1000).fill(new Date(0)) }],
])("a value that holds %s is too large", (_what, value) => {
  expect(() => encodeValue(value, "The result")).toThrow("The result is over 4 MiB");
});

test("rows with dates fit up to the limit", () => {
  const rows = Array(90_000).fill({ createdAt: new Date(0) });
  expect(decodeValue(encodeValue({ rows }, "The result")).rows.at(-1)).toEqual(rows[0]);
});

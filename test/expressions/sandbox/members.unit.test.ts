import { describe, expect, it } from "vitest";
import { runBody } from "../support/hosts.js";

describe("the built-ins that random functions do not reach", () => {
  it.each([
    'JSON.stringify({ a: 1, b: [2, { c() {} }], d: new Date(0), e: new Map() }, null, "\\t")',
    'JSON.stringify({ a: 1, b: { a: 2, c: 3 } }, ["b", "a"])',
    'JSON.stringify({ a: 1, b: { toJSON: () => 5 } }, (key, value) => (typeof value === "number" ? value * 2 : value))',
    'JSON.parse(\'{"a":[1]}\', (key, value) => (value === 1 ? "one" : value))',
    '"" + { toString: () => "mine" } + { valueOf: () => 4 }',
    '"a-b-c".replaceAll("-", (match, at) => at)',
    '["b", "a", "C"].sort((a, b) => a.localeCompare(b, "en", { sensitivity: "base" }))',
    "[3, undefined, 1, 2].sort((a, b) => b - a)",
    "new Map([[1, 2]]).keys().next().value",
    "[...new Set([1, 2]).entries(), ...[7].entries()]",
    '(1234.5).toLocaleString("de-DE", { style: "currency", currency: "EUR" })',
    'new Date("2026-03-01T10:00:00+02:00").toISOString()',
    "new Date(Date.UTC(2026, 1, 31)).getUTCDay()",
    "structuredClone({ a: new Set([1]), b: [new Date(5)] })",
    'atob(btoa("user:secret"))',
    'String(new TypeError("a", { cause: 1 })) + new Error("b", { cause: 2 }).cause',
    "(function factorial(n) { return n < 2 ? 1 : n * factorial(n - 1); })(5)",
    "Object.entries(Object.assign(Object.create(null), { a: 1 }))",
    "Math.max(...Array(1000).keys())",
  ])("%s is as in V8", (expression) => {
    expect(runBody(`return ${expression};`)).toEqual(new Function(`return ${expression};`)());
  });

  it("keep time in UTC, whatever the machine's zone", () => {
    const { TZ } = process.env;
    process.env.TZ = "Asia/Tokyo";
    try {
      const dates =
        '[new Date("2026-03-01T10:00"), new Date(2026, 2, 1, 10), new Date("March 1, 2026 10:00")]';
      expect(runBody(`return ${dates}.map((date) => date.getHours() + " " + date.toISOString());`)).toEqual(
        Array(3).fill("10 2026-03-01T10:00:00.000Z"),
      );
    } finally {
      if (TZ === undefined) delete process.env.TZ;
      else process.env.TZ = TZ;
    }
  });
});

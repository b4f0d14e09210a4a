import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { StepwellError } from "#src/model/errors.js";
import { formatDuration, formatInstant, parseDuration, parseInstant } from "#src/model/time.js";
import { decodeValue, encodeAround, encodeValue, jsonOf } from "#src/model/value.js";
import { parseBatch, parseJson } from "#src/server/bodies/json.js";
import { decodeText } from "#src/server/bodies/text.js";
import { anyText, damaged, durationText, JSON_PIECES, runs, textOf } from "./arbitraries.js";

/** What `parse` gives, or its refusal. Any other error fails the test. */
function outcome(parse) {
  try {
    return { value: parse() };
  } catch (error) {
    if (error instanceof StepwellError) return { refusal: error.message };
    throw error;
  }
}

const holds = (arbitrary, check, count = 2000) =>
  fc.assert(
    fc.property(arbitrary, (value) => void check(value)),
    runs(count),
  );

describe("the JSON reader", () => {
  // Padding makes a text long enough to go through the scanner before `JSON.parse`.
  const PADDING = " ".repeat(17_000);

  it("takes what JSON.parse takes, and places the fault in all else", () => {
    holds(
      fc.oneof(damaged(fc.json({ maxDepth: 3 })), textOf(JSON_PIECES, 6)),
      (text) => {
        let expected = { value: undefined };
        try {
          if (/[^ \t\r\n]/.test(text)) expected = { value: JSON.parse(text) };
        } catch {
          expected = { refusal: expect.stringMatching(/at line \d+, column \d+/) };
        }
        for (const actual of [outcome(() => parseJson(text)), outcome(() => parseJson(text + PADDING))]) {
          const number = /^The number `(.+?)`/.exec(actual.refusal)?.[1];
          if (number) expect(Math.abs(Number(number))).toBeGreaterThan(Number.MAX_SAFE_INTEGER);
          else expect(actual).toEqual(expected);
        }
      },
      4000,
    );
  });

  it("takes an integer exactly if it would come back with the same value", () => {
    const bound = 10n ** 20n;
    const integers = fc.oneof(fc.bigInt(-bound, bound), fc.bigInt(2n ** 53n - 99n, 2n ** 53n + 99n));
    holds(integers, (integer) => {
      const comesBack = JSON.stringify(Number(integer)) === String(integer);
      expect("value" in outcome(() => parseJson(`[${integer}]`))).toBe(comesBack);
    });
  });

  it("takes every number that JavaScript prints", () => {
    holds(fc.double({ noNaN: true, noDefaultInfinity: true }), (number) =>
      expect(parseJson(String(number))).toBe(Number(String(number))),
    );
  });

  it("reads the same batch from an array and from lines, and knows each job's line", () => {
    const items = fc.array(
      fc.json({ maxDepth: 2 }).map((json) => `{"input":${json}}`),
      { maxLength: 4 },
    );
    holds(
      fc.tuple(items, fc.constantFrom("\n", "\r\n", "\r")),
      ([jobs, end]) => {
        const lines = parseBatch(jobs.join(end + end));
        expect(lines.items).toEqual(JSON.parse(`[${jobs}]`));
        expect(parseBatch(`[${jobs}]`).items).toEqual(lines.items);
        expect(jobs.map((_, index) => lines.lineOf(index))).toEqual(jobs.map((_, index) => 2 * index + 1));
      },
      500,
    );
  });
});

describe("the text decoder", () => {
  it("gives back any text in any encoding that marks itself", () => {
    holds(
      fc.string({ unit: "grapheme" }),
      (rest) => {
        const text = `{"${rest}`;
        for (const marked of [text, `\ufeff${text}`]) {
          const forms = [
            Buffer.from(marked),
            Buffer.from(marked, "utf16le"),
            Buffer.from(marked, "utf16le").swap16(),
          ];
          for (const bytes of forms) expect(decodeText(bytes)).toBe(text);
        }
      },
      500,
    );
  });

  it("never puts a replacement character in place of bytes", () => {
    const charset = fc.constantFrom(
      "utf-8",
      "utf-16",
      "latin1",
      "shift_jis",
      "gbk",
      "iso-2022-jp",
      "replacement",
    );
    const bytes = fc.uint8Array({ max: 0xfc }).map((each) => Buffer.from(each));
    holds(fc.tuple(bytes, charset), ([given, name]) => {
      expect(outcome(() => decodeText(given, `a/b; charset=${name}`)).value ?? "").not.toContain("\ufffd");
    });
  });
});

describe("durations and instants", () => {
  it("reads a duration as whole milliseconds that a date can be moved by, or refuses it", () => {
    holds(fc.oneof(durationText, anyText, fc.double(), fc.jsonValue()), (given) => {
      const { value = 0 } = outcome(() => parseDuration(given));
      expect(Number.isInteger(value) && value >= 0 && new Date(2e12 + value).getTime() > 0).toBe(true);
      expect(parseDuration(formatDuration(value)) === value).toBe(true);
    });
  });

  it("reads an instant that it can print, or refuses it", () => {
    const printed = fc
      .date({ min: new Date(0), max: new Date("9000"), noInvalidDate: true })
      .map((date) => date.toISOString());
    holds(printed, (text) => expect(formatInstant(parseInstant(text))).toBe(text), 300);
    holds(fc.oneof(damaged(printed, [..."0129-+:.,TZ "]), fc.jsonValue()), (given) => {
      expect(formatInstant(outcome(() => parseInstant(given)).value ?? 0)).toMatch(/Z$/);
    });
  });
});

describe("the value codec", () => {
  // JSON has no negative zero.
  const numbers = fc.double().filter((number) => !Object.is(number, -0));
  const leaves = [
    anyText,
    numbers,
    fc.boolean(),
    fc.bigInt(),
    fc.date(),
    fc.uint8Array(),
    fc.constantFrom(null, undefined),
  ];
  const { value } = fc.letrec((tie) => {
    const pairs = (keys) => fc.array(fc.tuple(keys, tie("value")), { maxLength: 3 });
    const items = fc.array(tie("value"), { maxLength: 3 });
    const containers = fc.oneof(
      items,
      items.map((each) => new Set(each)),
      pairs(tie("value")).map((each) => new Map(each)),
      pairs(fc.oneof(anyText, fc.constantFrom("toJSON", "value", "0"))).map(Object.fromEntries),
    );
    return { value: fc.oneof({ maxDepth: 4 }, fc.oneof(...leaves), containers) };
  });

  it("gives back what it was given, through text that any store can keep", () => {
    holds(value, (given) => {
      const encoded = encodeValue(given, "It");
      expect(encoded).not.toMatch(/[\0\n\r\p{Surrogate}]/u);
      expect(() => JSON.parse(jsonOf(encoded))).not.toThrow();
      expect(decodeValue(encoded)).toStrictEqual(given);
      expect(decodeValue(encodeAround({ a: 1 }, "b", encoded))).toStrictEqual({ a: 1, b: given });
    });
  });
});

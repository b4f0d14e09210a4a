import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { draftOf, fieldsOf, inputOf } from "../../../src/dashboard/forms/input-draft.js";

const fields = fieldsOf(
  z.toJSONSchema(
    z.object({
      name: z.string(),
      count: z.int().min(1).default(5),
      mode: z.enum(["fast", "slow"]).optional(),
      dry: z.boolean().optional(),
      urls: z.array(z.string()).optional(),
      extra: z.object({ a: z.number() }).optional(),
    }),
    { io: "input" },
  ),
);

it("gives each property the simplest control that fits", () => {
  expect(fields.map(({ kind }) => kind)).toEqual(["text", "number", "choice", "choice", "lines", "json"]);
  expect(fields[1]).toMatchObject({ isOptional: true, placeholder: "5", hint: "A whole number from 1." });
  expect(fieldsOf(z.toJSONSchema(z.array(z.string())))).toBeUndefined();
});

it("leaves out an optional field that is blank, so that its default holds", () => {
  const texts = { name: "Ada", dry: "false", urls: "a\n\n b \n" };
  expect(inputOf({ texts }, fields, "input")).toEqual({ name: "Ada", dry: false, urls: ["a", "b"] });
});

it.each([
  [{ texts: { count: "five" } }, "input.count: must be a number"],
  [{ texts: { count: "9007199254740993" } }, "input.count: is too large"],
  [{ texts: { extra: "{a: 1}" } }, "input.extra: is not JSON"],
  [{ json: '{"id": 9007199254740993}' }, "input: 9007199254740993 is too large"],
])("refuses %j, naming the field", (draft, message) => {
  expect(() => inputOf(draft, fields, "input")).toThrow(message);
});

it("gives back whatever input a draft was made from", () => {
  const text = fc.string({ unit: fc.constantFrom("a", " ", "\n", '"', "1"), maxLength: 3 });
  const value = fc.oneof(
    text,
    fc.integer(),
    fc.boolean(),
    fc.constantFrom(null, "fast", { a: 1 }),
    fc.array(text, { maxLength: 2 }),
  );
  const rest = fc.dictionary(fc.constantFrom("count", "mode", "dry", "urls", "extra", "unknown"), value, {
    maxKeys: 2,
  });
  fc.assert(
    fc.property(value, rest, (name, others) => {
      const input = { name, ...others };
      expect(inputOf(draftOf(input, fields), fields, "input")).toEqual(input);
    }),
    { seed: 1, numRuns: 500 },
  );
});

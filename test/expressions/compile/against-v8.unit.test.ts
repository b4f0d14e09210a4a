import { inspect } from "node:util";
import fc from "fast-check";
import { Fn } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { runCount } from "../../support/runs.js";
import { runNow } from "../support/hosts.js";
import { generatorFrom } from "../support/random-pattern.js";
import { randomSource } from "../support/random-source.js";

const settings = { seed: Number(process.env.SEED ?? 5), numRuns: Number(process.env.RUNS ?? runCount(300)) };

const source = fc
  .noBias(fc.noShrink(fc.integer({ min: 1e5, max: 2e9 })))
  .map((seed) => randomSource(generatorFrom(seed)));
const scalar = fc.oneof(
  fc.integer({ min: -3, max: 9 }),
  fc.string({ maxLength: 3 }),
  fc.constantFrom(null, true, 0.5),
);
const value = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 3 }),
  fc.record({ a: scalar, b: fc.array(scalar) }),
);

/** The result, or the kind of error. */
function outcome(run) {
  try {
    return inspect(run(), { depth: 12, breakLength: Infinity });
  } catch (error) {
    return `throws ${error.name}`;
  }
}

describe("random functions", () => {
  it("give V8's result or kind of error, as lambdas and as programs", () => {
    let results = 0;
    const property = fc.property(source, fc.tuple(value, value, value), (text, values) => {
      const args = () => JSON.parse(JSON.stringify(values));
      const onV8 = new Function(`"use strict"; return ${text}`)();
      const expected = outcome(() => onV8(...args()));
      const lambda = Fn.parse(text).toLambda();
      expect(outcome(() => lambda(...args()))).toBe(expected);

      // A program's output is copied on its way out, so it reports through JSON, as V8 then does too.
      const reporting = `${text}\nfunction main(a, b, c) { return JSON.stringify(f(a, b, c)); }`;
      const [a, b, c] = args();
      expect(outcome(() => runNow(reporting, { a, b, c }))).toBe(
        outcome(() => JSON.stringify(onV8(...args()))),
      );
      if (!expected.startsWith("throws")) results++;
    });
    fc.assert(property, settings);
    expect(results).toBeGreaterThan(settings.numRuns / 3);
    expect(results).toBeLessThan(settings.numRuns);
  });

  it("are the same tree through text and through JSON", () => {
    const property = fc.property(source, (text) => {
      const fn = Fn.parse(text);
      const json = JSON.stringify(fn);
      expect(Fn.parse(fn.toString()).toJSON()).toStrictEqual(fn.toJSON());
      expect(Fn.fromJSON(json).toJSON()).toStrictEqual(JSON.parse(json));
    });
    fc.assert(property, { ...settings, numRuns: Math.ceil(settings.numRuns / 4) });
  });
});

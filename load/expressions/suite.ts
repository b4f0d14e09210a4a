// Compares loops that `stepwell/expressions` builds or parses with the same loops in plain JavaScript.
import { strictEqual } from "node:assert";
import { Fn } from "stepwell/expressions";
import { COMPARISON_COLUMNS, inProcessRow } from "../harness/comparison.js";
import type { Measurement } from "../harness/rounds.js";
import { perSecondSince } from "../harness/statistics.js";
import type { Action, RowSuite } from "../harness/suite.js";
import { builtSum, halves, type Loop, roots, scanned, sum, weighted } from "./loops.js";

const ITERATIONS = 20_000_000;

const parsed = (loop: Loop): Loop => Fn.parse<[number], number>(loop.toString()).toLambda();

function timed(loop: Loop, expected: number): Measurement {
  return async () => {
    const start = performance.now();
    strictEqual(loop(ITERATIONS), expected);
    return perSecondSince(ITERATIONS, start);
  };
}

/** Makes a row that times both loops, and checks in each round that they return the same result. */
function loopRow(work: string, ours: Loop, plain: Loop): Action {
  return (options) => {
    const expected = plain(ITERATIONS);
    const sides = { ours: timed(ours, expected), theirs: timed(plain, expected) };
    return inProcessRow({ work, against: "plain JavaScript", ...sides, target: { min: 0.5 } })(options);
  };
}

export default {
  columns: COMPARISON_COLUMNS,
  rows: {
    int: loopRow("`int` arithmetic, from the builder", builtSum, sum),
    sqrt: loopRow("floats and `Math.sqrt`, from text", parsed(roots), roots),
    floats: loopRow("a sum of floats, from text", parsed(halves), halves),
    table: loopRow("a look-up table, from text", parsed(weighted), weighted),
    array: loopRow("scanning an array, from text", parsed(scanned), scanned),
  },
} satisfies RowSuite;

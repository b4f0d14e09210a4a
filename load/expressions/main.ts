import { strictEqual } from "node:assert";
import { availableParallelism, cpus } from "node:os";
import {
  AssignmentOperator,
  CodeLine,
  ComparisonOperator,
  Condition,
  Fn,
  Operation,
} from "stepwell/expressions";
import { compare, type Measurement, perSecond } from "../concurrency/compare.js";

type Loop = (iterations: number) => number;

const ITERATIONS = 20_000_000;

const builtSum = Fn.create()
  .withParameter("int", "iterations")
  .withBody(
    CodeLine.createVariable("int", "i"),
    CodeLine.createVariable("int", "sum"),
    CodeLine.createWhile(Condition.compare("i", "iterations", ComparisonOperator.Smaller)).do(
      CodeLine.assign("sum", Operation.modulo(Operation.add("sum", Operation.multiply("i", 3)), 1_000_003)),
      CodeLine.assignConstant("i", 1, AssignmentOperator.SumAssign),
    ),
  )
  .returns("sum")
  .toLambda();

function sum(iterations: number): number {
  let total = 0;
  for (let i = 0; i < iterations; i++) total = (total + i * 3) % 1_000_003;
  return total;
}

function roots(iterations: number): number {
  let total = 0;
  for (let i = 1; i <= iterations; i++) total += Math.sqrt(i) / (i + 0.5);
  return total;
}

function weighted(iterations: number): number {
  const weights = [0.5, 1.5, 2.5, 3.5];
  let total = 0;
  for (let i = 0; i < iterations; i++) total += (weights[i & 3] ?? 0) * i;
  return total;
}

function halves(iterations: number): number {
  let total = 0;
  for (let i = 0; i < iterations; i++) total += i * 0.5;
  return total;
}

function scanned(iterations: number): number {
  const samples = Array.from({ length: 1000 }, (_, index) => index / 4);
  let total = 0;
  for (let pass = 0; pass < iterations / 1000; pass++) {
    for (let i = 0; i < samples.length; i++) total += samples[i] ?? 0;
  }
  return total;
}

const parsed = (loop: Loop): Loop => Fn.parse<[number], number>(loop.toString()).toLambda();

function timed(loop: Loop, expected: number): Measurement {
  return async () => {
    const start = performance.now();
    strictEqual(loop(ITERATIONS), expected);
    return perSecond(ITERATIONS, start);
  };
}

const loops: [work: string, ours: Loop, plain: Loop][] = [
  ["`int` arithmetic, from the builder", builtSum, sum],
  ["floats and `Math.sqrt`, from text", parsed(roots), roots],
  ["a sum of floats, from text", parsed(halves), halves],
  ["a look-up table, from text", parsed(weighted), weighted],
  ["scanning an array, from text", parsed(scanned), scanned],
];

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
console.log("| Loop | Turns | Against | Turns | Ratio (range) | Target |\n|---|---|---|---|---|---|");
for (const [work, ours, plain] of loops) {
  const expected = plain(ITERATIONS);
  const comparison = {
    work,
    against: "plain JavaScript",
    ours: timed(ours, expected),
    theirs: timed(plain, expected),
  };
  if (!(await compare({ ...comparison, target: 0.5 }))) process.exitCode = 1;
}

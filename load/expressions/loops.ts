// The loops that the suite times: plain functions, and one that is made with the builder.
import {
  AssignmentOperator,
  CodeLine,
  ComparisonOperator,
  Condition,
  Fn,
  Operation,
} from "stepwell/expressions";

export type Loop = (iterations: number) => number;

export const builtSum = Fn.create()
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

export function sum(iterations: number): number {
  let total = 0;
  for (let i = 0; i < iterations; i++) total = (total + i * 3) % 1_000_003;
  return total;
}

export function roots(iterations: number): number {
  let total = 0;
  for (let i = 1; i <= iterations; i++) total += Math.sqrt(i) / (i + 0.5);
  return total;
}

export function weighted(iterations: number): number {
  const weights = [0.5, 1.5, 2.5, 3.5];
  let total = 0;
  for (let i = 0; i < iterations; i++) total += (weights[i & 3] ?? 0) * i;
  return total;
}

export function halves(iterations: number): number {
  let total = 0;
  for (let i = 0; i < iterations; i++) total += i * 0.5;
  return total;
}

export function scanned(iterations: number): number {
  const samples = Array.from({ length: 1000 }, (_, index) => index / 4);
  let total = 0;
  for (let pass = 0; pass < iterations / 1000; pass++) {
    for (let i = 0; i < samples.length; i++) total += samples[i] ?? 0;
  }
  return total;
}

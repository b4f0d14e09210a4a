// Prints results, and sets the exit code to 1 when a check fails or a target is missed.
import { availableParallelism, cpus } from "node:os";

/** The lowest or the highest value that passes. */
export type Target = { min: number } | { max: number };

/** Tells whether a value meets a target. `NaN` meets none. */
export function meetsTarget(value: number, target: Target): boolean {
  return "min" in target ? value >= target.min : value <= target.max;
}

/** Puts a target in words, such as "2 or more". */
export function describeTarget(target: Target, unit = ""): string {
  return "min" in target ? `${target.min}${unit} or more` : `${target.max}${unit} or less`;
}

/** Prints a statement. If it did not pass, marks it and fails the run, which continues. */
export function check(statement: string, passed: boolean): void {
  console.log(passed ? statement : `${statement} FAILED`);
  if (!passed) process.exitCode = 1;
}

/** Prints a value with its target, and fails the run if it misses. */
export function checkTarget(label: string, value: number, unit: string, target: Target): void {
  const statement = `${label}: ${value.toFixed(2)}${unit} (target: ${describeTarget(target, unit)})`;
  check(statement, meetsTarget(value, target));
}

/** Prints the violations and fails the run, or prints `success` if there are none. */
export function checkNoViolations(violations: string[], success: string): void {
  for (const violation of violations) console.log(violation);
  const passed = violations.length === 0;
  check(passed ? success : "The check of the service's guarantees", passed);
}

/** Prints a figure that has no target. */
export function print(label: string, value: string | number): void {
  console.log(`${label.padEnd(26)}${typeof value === "number" ? value.toLocaleString("en") : value}`);
}

/** Prints the version of Node and the processor, on which every figure depends. */
export function printMachine(): void {
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
}

/** Starts a Markdown table. */
export function printTableHeader(columns: string[]): void {
  console.log(`\n| ${columns.join(" | ")} |\n|${"---|".repeat(columns.length)}`);
}

/** Prints a row of a Markdown table, and fails the run if it did not pass. */
export function printTableRow(cells: (string | number)[], passed: boolean): void {
  check(`| ${cells.join(" | ")} |`, passed);
}

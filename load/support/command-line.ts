import { InvalidArgumentError } from "commander";

export function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number, 1 or more.");
}

export function print(label: string, value: string | number): void {
  console.log(`${label.padEnd(26)}${typeof value === "number" ? value.toLocaleString("en") : value}`);
}

export function checkMax(what: string, value: number, unit: string, max: number): void {
  console.log(`${what}: ${value.toFixed(1)}${unit} (at most ${max}${unit})`);
  if (value > max) process.exitCode = 1;
}

export function check(what: string, isMet: boolean): void {
  console.log(isMet ? what : `FAILED: ${what}`);
  if (!isMet) process.exitCode = 1;
}

// Builds the kinds of option that several suites take.
import { InvalidArgumentError, Option } from "commander";

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number, 1 or more.");
}

/** An option whose value is a whole number, 1 or more. */
export function countOption(flags: string, description: string, defaultValue: number): Option {
  return new Option(flags, description).argParser(parseCount).default(defaultValue);
}

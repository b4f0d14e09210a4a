// Defines a suite: what a module listed in load/suites.ts exports as its default.
import type { Option } from "commander";

/** Does some work with the parsed options. It reports, and fails the run, through report.ts. */
export type Action<Options = unknown> = (options: Options) => Promise<unknown>;

/** A suite that always runs as a whole. */
export interface SingleSuite<Options = unknown> {
  options?: Option[];
  run: Action<Options>;
}

/** A suite of independent rows. The command line may name some; otherwise all of them run. */
export interface RowSuite<Options = unknown> {
  options?: Option[];
  /** By name, in the order in which they run. */
  rows: Record<string, Action<Options>>;
  /** The header of the table that the rows print into. Without it, each row's name is printed as a heading. */
  columns?: string[];
  /** Runs once before the first row. */
  before?: Action<Options>;
  /** Runs once after the last row, unless a row throws. */
  after?: Action<Options>;
}

export type Suite<Options> = SingleSuite<Options> | RowSuite<Options>;

/** The suites by name, each with its line in `--help` and a function that imports it. */
export type Registry = Record<string, [summary: string, load: () => Promise<{ default: Suite<never> }>]>;

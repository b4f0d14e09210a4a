// Compares Stepwell with its peers and with bare servers, as ratios from one run. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { Option } from "commander";
import { COMPARISON_COLUMNS } from "../harness/comparison.js";
import { countOption } from "../harness/options.js";
import { median } from "../harness/statistics.js";
import type { Action, RowSuite } from "../harness/suite.js";
import { chart, type Pair } from "./chart.js";
import { comparisons, type ServerComparison } from "./comparisons.js";
import { idle } from "./idle.js";
import { compareSides } from "./sides.js";
import { streamRows } from "./streams.js";
import { workerRows } from "./workers.js";

interface Options {
  rounds: number;
  chart?: string;
}

const charted: Pair[] = [];

/** Makes a row that compares two servers, and notes its figures for the chart. */
function serverRow({ isCharted, ...comparison }: ServerComparison): Action<Options> {
  const { work, against } = comparison;
  return async ({ rounds }) => {
    const result = await compareSides(comparison, rounds);
    if (isCharted) charted.push({ work, against, ours: median(result.ours), theirs: median(result.theirs) });
  };
}

export default {
  options: [
    countOption("--rounds <count>", "after one to warm up", 5),
    new Option("--chart <file>", "write the chart there, as SVG"),
  ],
  columns: COMPARISON_COLUMNS,
  rows: {
    ...Object.fromEntries(Object.entries(comparisons).map(([name, each]) => [name, serverRow(each)])),
    ...streamRows,
    ...workerRows,
    idle,
  },
  async after(options: Options): Promise<void> {
    if (options.chart) writeFileSync(options.chart, chart(charted));
  },
} satisfies RowSuite<Options>;

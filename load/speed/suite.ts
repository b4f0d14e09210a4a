// Compares Stepwell with its peers and with bare servers, as ratios from one run. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { Option } from "commander";
import { COMPARISON_COLUMNS, compare } from "../harness/comparison.js";
import { countOption } from "../harness/options.js";
import { median } from "../harness/statistics.js";
import type { Action, RowSuite } from "../harness/suite.js";
import { chart, type Pair } from "./chart.js";
import { comparisons, type ServerComparison } from "./comparisons.js";
import { idle } from "./idle.js";
import { streamRows } from "./streams.js";
import { workerRows } from "./workers.js";

interface Options {
  rounds: number;
  chart?: string;
}

const charted: Pair[] = [];

/** Makes a row that starts both servers, compares them and stops them. */
function serverRow({ ours, theirs, isCharted, work, against, target }: ServerComparison): Action<Options> {
  return async ({ rounds }) => {
    const [ourServer, theirServer] = [await ours.start(), await theirs.start()];
    const result = await compare(
      {
        work,
        against,
        target,
        ours: () => ours.measure(ourServer),
        theirs: () => theirs.measure(theirServer),
      },
      rounds,
    );
    await Promise.all([ourServer.stop(), theirServer.stop()]);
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

// `npm run bench`: Stepwell beside its peers, as ratios from one run. docs/performance.md has the method.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Argument, Command } from "commander";
import { count } from "../support/command-line.js";
import { call, coreShare, memoryMiB, startService } from "../support/service.js";
import { chart, type Pair } from "./chart.js";
import { type Comparison, comparisons } from "./comparisons.js";
import { median } from "./measures.js";

const CHARTED = ["empty", "steps", "postgres"];
const IDLE_MS = 20_000;

const command = new Command("npm run bench --")
  .addArgument(
    new Argument("[rows...]", "which to run (default: all)").choices([...Object.keys(comparisons), "idle"]),
  )
  .option("--rounds <count>", "after one to warm up", count, 5)
  .option("--chart <file>", "write the chart there, as SVG")
  .parse();
const options = command.opts<{ rounds: number; chart?: string }>();
const isWanted = (name: string): boolean => command.args.length === 0 || command.args.includes(name);

const format = (value: number): string =>
  value >= 100 ? Math.round(value).toLocaleString("en") : value.toFixed(2);
const spread = (values: number[]): string =>
  `${format(median(values))} (${format(Math.min(...values))}–${format(Math.max(...values))})`;

function printRow(cells: string[], hasPassed: boolean): void {
  console.log(`| ${cells.join(" | ")}${hasPassed ? "" : ", missed"} |`);
  if (!hasPassed) process.exitCode = 1;
}

/** The two take turns, so that a slow minute of the machine hits both. A ratio is of one round's two figures. */
async function runComparison({ work, against, ours, theirs, target }: Comparison): Promise<Pair> {
  const [ourServer, theirServer] = [await ours.start(), await theirs.start()];
  const rounds: [number, number][] = [];
  while (rounds.length <= options.rounds)
    rounds.push([await ours.measure(ourServer), await theirs.measure(theirServer)]);
  await Promise.all([ourServer.stop(), theirServer.stop()]);

  const counted = rounds.slice(1);
  const [ourFigures, theirFigures] = [counted.map(([our]) => our), counted.map(([, their]) => their)];
  const ratios = counted.map(([our, their]) => our / their);
  const goal = "min" in target ? `${target.min} or more` : `${target.max} or less`;
  const hasPassed = "min" in target ? median(ratios) >= target.min : median(ratios) <= target.max;
  printRow([work, spread(ourFigures), against, spread(theirFigures), spread(ratios), goal], hasPassed);
  return { work, against, ours: median(ourFigures), theirs: median(theirFigures) };
}

async function idle(): Promise<void> {
  const service = await startService();
  await call(`${service.url}/jobs?wait=10s`, { type: "empty", input: { n: 1 } });
  // V8 tidies up after the start for a while.
  await sleep(IDLE_MS);
  const percent = (await coreShare(service, IDLE_MS)) * 100;
  const memory = memoryMiB(service);
  await service.stop();
  const figures = `${percent.toFixed(2)}% of a core, ${memory.toFixed(0)} MiB`;
  printRow(["idle", figures, "", "", "", "under 1% and 150 MiB"], percent < 1 && memory < 150);
}

console.log("| Work | Stepwell | Against | Its figure | Ratio | Target |\n|---|---|---|---|---|---|");
const charted: Pair[] = [];
for (const [name, comparison] of Object.entries(comparisons)) {
  if (!isWanted(name)) continue;
  const pair = await runComparison(comparison);
  if (CHARTED.includes(name)) charted.push(pair);
}
if (isWanted("idle")) await idle();
if (options.chart) writeFileSync(options.chart, chart(charted));

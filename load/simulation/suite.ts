// Runs the simulation for one seed after another, until its time is up or a promise is broken.
import { Option } from "commander";
import { countOption } from "../harness/options.js";
import { checkNoViolations, print } from "../harness/report.js";
import type { Suite } from "../harness/suite.js";
import { simulate } from "./simulate.js";
import { describeHistory, describeScenario } from "./transcript.js";

interface Options {
  minutes: number;
  seed: number;
  seeds: number;
  shrink: number;
  trace?: true;
}

async function run({ minutes, seed: first, seeds, shrink, trace }: Options): Promise<void> {
  const began = Date.now();
  const totals = new Map<string, number>();
  const add = (name: string, count: number): void => void totals.set(name, (totals.get(name) ?? 0) + count);
  let seed = first - 1;
  let violations: string[] = [];
  while (violations.length === 0 && seed - first + 1 < seeds && Date.now() < began + minutes * 60_000) {
    const { history, violations: found } = await simulate(++seed);
    violations = found;
    add("jobs", history.jobs.size);
    add("task calls", history.calls.length);
    const entries = [...history.streams.values()].flat();
    for (const kind of ["chunk", "reset"])
      add(`stream ${kind}s`, entries.filter((each) => kind in each).length);
    for (const [fault, count] of history.struck) add(fault, count);
  }

  print("seeds", `${first} to ${seed}`);
  print("seconds", Math.round((Date.now() - began) / 100) / 10);
  for (const name of [...totals.keys()].sort()) print(name, totals.get(name) ?? 0);
  if (violations.length > 0) {
    console.log(`\nSeed ${seed} fails. To repeat it: npm run simulate -- --seed ${seed} --seeds 1 --trace`);
    const smallest = await simulate(seed, shrink * 1000);
    console.log(["\nShrunk to:", ...describeScenario(smallest.scenario), ""].join("\n"));
    if (trace) console.log([...describeHistory(smallest.history), ""].join("\n"));
    violations = smallest.violations.length > 0 ? smallest.violations : violations;
  }
  checkNoViolations(violations, "Every promise held.");
}

export default {
  options: [
    countOption("--minutes <n>", "how long to run", 30),
    countOption("--seed <n>", "the first seed", 1),
    countOption("--seeds <n>", "the most seeds to run", Number.MAX_SAFE_INTEGER),
    countOption("--shrink <seconds>", "the longest that a failure is shrunk for", 30),
    new Option("--trace", "print the history of a failure"),
  ],
  run,
} satisfies Suite<Options>;

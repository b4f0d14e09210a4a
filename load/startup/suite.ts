// Measures the time from starting `stepwell serve` until /ready responds with 200, for a project of 200 TypeScript
// modules. With --against, it compares that with another checkout, such as the last release.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import { scratchFolder } from "../harness/cleanup.js";
import { countOption } from "../harness/options.js";
import { checkTarget, print } from "../harness/report.js";
import { alternate } from "../harness/rounds.js";
import { median } from "../harness/statistics.js";
import type { RowSuite } from "../harness/suite.js";
import { newStore, startProcess } from "../support/service.js";

const JOB_MODULES = 50;
const OTHER_MODULES = 150;

interface Options {
  against?: string;
  rounds: number;
}

/** Imports two others, so that the modules form a tree. */
function otherModule(index: number): string {
  const children = [2 * index + 1, 2 * index + 2].filter((child) => child < OTHER_MODULES);
  return `${children.map((child) => `import { total as total${child} } from "./module-${child}.js";`).join("\n")}

export interface Line {
  sku: string;
  cents: number;
  count?: number;
}

export enum Tier {
  Basic = "basic",
  Gold = "gold",
}

export class Basket<Item extends Line> {
  readonly #items: Item[] = [];

  constructor(private readonly tier: Tier = Tier.Basic) {}

  add(...items: Item[]): this {
    this.#items.push(...items.filter(({ cents }) => cents > 0));
    return this;
  }

  get cents(): number {
    const sum = this.#items.reduce((all, { cents, count = 1 }) => all + cents * count, 0);
    return this.tier === Tier.Gold ? Math.round(sum * 0.9) : sum;
  }
}

export function total(lines: readonly Line[]): number {
  return new Basket<Line>().add(...lines).cents${children.map((child) => ` + total${child}(lines)`).join("")};
}
`;
}

function jobModule(index: number): string {
  return `import { defineJob } from "stepwell";
import { z } from "zod";
import { type Line, total } from "../src/module-${index}.js";

export default defineJob({
  name: "job-${index}",
  input: z.object({ sku: z.string(), cents: z.number() }),
  *run(line: Line, job) {
    return yield* job.invokeTaskAndWait("total", async () => total([line]));
  },
});
`;
}

/** Writes the project, and gives its jobs folder. */
function writeProject(): string {
  const root = scratchFolder();
  writeFileSync(join(root, "package.json"), '{ "type": "module" }');
  writeFileSync(join(root, "tsconfig.json"), '{ "compilerOptions": { "target": "es2022", "strict": true } }');
  for (const folder of ["jobs", "src"]) mkdirSync(join(root, folder));
  for (let index = 0; index < JOB_MODULES; index++)
    writeFileSync(join(root, `jobs/job-${index}.ts`), jobModule(index));
  for (let index = 0; index < OTHER_MODULES; index++)
    writeFileSync(join(root, `src/module-${index}.ts`), otherModule(index));
  return join(root, "jobs");
}

async function timeToReady(checkout: string, jobs: string): Promise<number> {
  const began = performance.now();
  const serve = ["serve", "--port", "0", "--jobs", jobs, "--store", newStore()];
  // It logs its URL once it is ready.
  const service = await startProcess([join(checkout, "dist/src/cli/main.js"), ...serve]);
  const { status } = await fetch(`${service.url}/ready`);
  const ms = Math.round(performance.now() - began);
  await service.stop();
  if (status !== 200) throw new Error(`/ready responded with ${status}.`);
  return ms;
}

async function measure({ against, rounds }: Options, project: () => string): Promise<void> {
  const side = (checkout: string) => () => timeToReady(checkout, project());
  const schedule = { rounds, warmUp: true, theirsFirst: (round: number) => round % 2 === 0 };
  const { ours, theirs, ratios } = await alternate(
    side("."),
    against ? side(against) : async () => Number.NaN,
    schedule,
  );
  print("this checkout, ms", ours.join(", "));
  if (!against) return;
  print("the other, ms", theirs.join(", "));
  checkTarget("Time to /ready against the other's, median", median(ratios) * 100, "%", { max: 100 });
}

export default {
  options: [
    new Option("--against <checkout>", "another checkout, already built, to compare with"),
    countOption("--rounds <count>", "starts of each side", 7),
  ],
  rows: {
    // New files each time, as after a deploy: no cache of compiled code can help.
    first: (options) => measure(options, writeProject),
    restart(options) {
      const jobs = writeProject();
      return measure(options, () => jobs);
    },
  },
} satisfies RowSuite<Options>;

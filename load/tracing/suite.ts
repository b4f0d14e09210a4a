// Measures what tracing costs: while it is off, against a checkout from before it, and while it is on.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { Option } from "commander";
import { COMPARISON_COLUMNS, type Comparison, compare } from "../harness/comparison.js";
import { countOption } from "../harness/options.js";
import { print } from "../harness/report.js";
import type { RowSuite } from "../harness/suite.js";
import { jobsPerSecond } from "../speed/measures.js";
import { newStore, type ServerProcess, startProcess, startService } from "../support/service.js";

interface Options {
  against?: string;
  jobs: number;
  rounds: number;
}

async function compareServices(
  types: string[],
  { work, ours, theirs, ...rest }: Comparison<ServerProcess>,
  { jobs, rounds }: Options,
): Promise<void> {
  for (const type of types) {
    const measure = jobsPerSecond(type, jobs);
    await compare(
      {
        ...rest,
        work: `${type} jobs a second, ${work}`,
        ours: () => measure(ours),
        theirs: () => measure(theirs),
      },
      rounds,
    );
  }
  await Promise.all([ours.stop(), theirs.stop()]);
}

async function off(options: Options): Promise<void> {
  const { against } = options;
  if (against === undefined) return print("tracing off", "not measured, since it needs --against");
  const serve = ["serve", "--port", "0", "--jobs", join(against, "load/jobs"), "--store", newStore()];
  const theirs = await startProcess([join(against, "dist/src/cli/main.js"), ...serve]);
  const sides = { ours: await startService(), theirs };
  await compareServices(
    ["empty", "three-steps"],
    { ...sides, work: "tracing off", against, target: { min: 0.95 } },
    options,
  );
}

/** Compares with tracing off. The collector is in this process, and responds to everything with `status`. */
async function on(work: string, status: number, options: Options): Promise<void> {
  const collector = createServer((request, response) =>
    request.resume().on("end", () => response.writeHead(status).end()),
  );
  await once(collector.listen(0, "127.0.0.1"), "listening");
  const flags = ["--otlp-endpoint", `http://127.0.0.1:${(collector.address() as AddressInfo).port}`];
  const sides = { ours: await startService({ flags }), theirs: await startService() };
  await compareServices(["three-steps"], { ...sides, work, against: "tracing off" }, options);
  collector.close().closeAllConnections();
}

export default {
  options: [
    new Option("--against <checkout>", "a built checkout to compare with"),
    countOption("--jobs <count>", "in each round", 30_000),
    countOption("--rounds <count>", "after one to warm up", 5),
  ],
  columns: COMPARISON_COLUMNS,
  rows: {
    off,
    on: (options) => on("every job traced", 200, options),
    down: (options) => on("the collector down", 503, options),
  },
} satisfies RowSuite<Options>;

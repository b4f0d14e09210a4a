// Measures the jobs that applications send, which traffic.ts describes. docs/performance.md has the method.
import type { Stats } from "../../src/model/stats.js";
import { seed } from "../finding/seed.js";
import { COMPARISON_COLUMNS, type Comparison } from "../harness/comparison.js";
import { countOption } from "../harness/options.js";
import { describeTarget, meetsTarget, printTableRow } from "../harness/report.js";
import type { Action, RowSuite } from "../harness/suite.js";
import type { Side } from "../speed/comparisons.js";
import { type Measure, medianWaitMs } from "../speed/measures.js";
import { onPostgres, startBullMq, startPeer } from "../speed/servers.js";
import { compareSides } from "../speed/sides.js";
import { call } from "../support/api.js";
import { newStore, type ServerProcess, type ServiceOptions, startService } from "../support/service.js";
import { writtenKiB } from "../support/usage.js";
import { onSlowDisk } from "./slow-disk.js";
import { storedTypicalJob, typicalPerSecond } from "./traffic.js";

const JOBS = 20_000;
const STORED = 1_000_000;
const MILLION_TARGET = 0.8;
const DAY_MS = 86_400_000;

const start = (options?: ServiceOptions): Promise<ServerProcess> =>
  startService({ jobs: "load/typical/jobs", ...options });
const startOnPostgres = (): Promise<ServerProcess> => onPostgres((store) => start({ store }));
const startBullMqOnPostgres = (): Promise<ServerProcess> => onPostgres((url) => startPeer("bullmq", url));

/** Gives how many jobs a second the store of a million gains, if it just meets its target and the other side takes turns with it. */
async function expectedGrowth(): Promise<number> {
  const service = await start();
  await typicalPerSecond(JOBS)(service);
  const rate = await typicalPerSecond(JOBS)(service);
  await service.stop();
  return rate / (1 + 1 / MILLION_TARGET);
}

/** Old jobs expire about as fast as the rounds add new ones, so the store stays at a million. */
async function startWithAMillion(): Promise<ServerProcess> {
  const expiriesPerSecond = await expectedGrowth();
  const store = newStore();
  const oldest = Date.now() - DAY_MS;
  await seed(store, STORED, (n) => storedTypicalJob(n, oldest + Math.floor((n * 1000) / expiriesPerSecond)));
  const service = await start({ store, flags: ["--retain", `${Date.now() - oldest}ms`] });
  const stop = async (): Promise<void> => {
    service.process.kill("SIGCONT");
    const { counters, jobs } = await call<Stats>(`${service.url}/stats`);
    const deleted = STORED + counters.succeeded - jobs.succeeded;
    // Retention runs every ten seconds, so it may be a round behind.
    const hasKeptUp = deleted >= counters.succeeded - 2 * JOBS;
    const cells = ["jobs that retention deleted meanwhile", deleted.toLocaleString("en"), "jobs added"];
    printTableRow([...cells, counters.succeeded.toLocaleString("en"), "", "about as many"], hasKeptUp);
    await service.stop("SIGKILL");
  };
  return { ...service, stop };
}

/** Keeps a server frozen but for its own turns. What it has to do meanwhile then slows those, and not the other side's. */
function onlyInItsTurns(measure: Measure): Measure {
  return async (server) => {
    server.process.kill("SIGCONT");
    const figure = await measure(server);
    server.process.kill("SIGSTOP");
    return figure;
  };
}

const side = (start: Side["start"], measure = typicalPerSecond(JOBS)): Side => ({ start, measure });

function row(comparison: Comparison<Side>): Action<{ rounds: number }> {
  return ({ rounds }) => compareSides(comparison, rounds);
}

async function written(): Promise<void> {
  const target = { max: 16 };
  const service = await start();
  await typicalPerSecond(JOBS / 2)(service);
  const before = writtenKiB(service);
  await typicalPerSecond(JOBS)(service);
  const each = (writtenKiB(service) - before) / JOBS;
  await service.stop();
  const cells = [
    "KiB written for a typical job, SQLite",
    each.toFixed(1),
    "",
    "",
    "",
    describeTarget(target),
  ];
  printTableRow(cells, meetsTarget(each, target));
}

export default {
  options: [countOption("--rounds <count>", "after one to warm up", 5)],
  columns: COMPARISON_COLUMNS,
  rows: {
    sqlite: row({
      work: "typical jobs a second, SQLite",
      against: "BullMQ on Redis",
      ours: side(start),
      theirs: side(startBullMq),
      target: { min: 2 },
    }),
    postgres: row({
      work: "typical jobs a second, PostgreSQL",
      against: "BullMQ on PostgreSQL",
      ours: side(startOnPostgres),
      theirs: side(startBullMqOnPostgres, typicalPerSecond(JOBS / 5)),
      target: { min: 6 },
    }),
    limited: row({
      work: "with `concurrency: 100` and `concurrencyPerKey: 1`",
      against: "without limits",
      ours: side(start, typicalPerSecond(JOBS, "limited")),
      theirs: side(start),
      target: { min: 0.85 },
    }),
    million: row({
      work: "with a million stored, and retention running",
      against: "a new store",
      ours: side(startWithAMillion, onlyInItsTurns(typicalPerSecond(JOBS))),
      theirs: side(start),
      target: { min: MILLION_TARGET },
    }),
    "slow-disk": row({
      work: "with each fsync 2 ms slower",
      against: "BullMQ on Redis, likewise",
      ours: side(() => onSlowDisk(start)),
      theirs: side(() => onSlowDisk(startBullMq)),
      target: { min: 2 },
    }),
    wait: row({
      work: "median ms of a submission with `?wait`, idle, PostgreSQL",
      against: "BullMQ on PostgreSQL",
      ours: side(startOnPostgres, medianWaitMs(500)),
      theirs: side(startBullMqOnPostgres, medianWaitMs(500)),
      target: { max: 0.6 },
    }),
    written,
  },
} satisfies RowSuite<{ rounds: number }>;

// Times the first start on a large store of each earlier format, which includes its migration.
import { statSync } from "node:fs";
import type { Stats } from "../../src/model/stats.js";
import { countOption } from "../harness/options.js";
import { printTableRow } from "../harness/report.js";
import type { Action, RowSuite } from "../harness/suite.js";
import { call } from "../support/api.js";
import { Postgres, query } from "../support/postgres.js";
import { newStore, startService } from "../support/service.js";
import { buildPostgres, buildSqlite, idOf, outputOf } from "./old-stores.js";

interface Options {
  jobs: number;
}

/** Tells whether the service counts every old job, reads a long and a short output, and runs a new job. */
async function isIntact(url: string, jobs: number): Promise<boolean> {
  const stats = await call<Stats>(`${url}/stats`);
  const hasOutput = async (n: number): Promise<boolean> =>
    (await call<{ output: unknown }>(`${url}/jobs/${idOf(n)}`)).output === outputOf(n);
  const { state } = await call<{ state: string }>(`${url}/jobs?wait=30s`, { type: "empty", input: { n: 1 } });
  return (
    stats.jobs.succeeded >= jobs &&
    (await hasOutput(0)) &&
    (await hasOutput(jobs - 1)) &&
    state === "succeeded"
  );
}

async function timeStart(store: string, jobs: number): Promise<{ time: string; passed: boolean }> {
  const began = performance.now();
  // It resolves once the service is ready.
  const service = await startService({ store });
  const time = `${((performance.now() - began) / 1000).toFixed(1)} s`;
  const passed = await isIntact(service.url, jobs);
  await service.stop();
  return { time, passed };
}

async function measure(
  label: string,
  store: string,
  jobs: number,
  bytes: () => Promise<number>,
): Promise<void> {
  const size = async (): Promise<string> =>
    `${Math.round((await bytes()) / 2 ** 20).toLocaleString("en")} MiB`;
  const before = await size();
  const first = await timeStart(store, jobs);
  const second = await timeStart(store, jobs);
  printTableRow(
    [label, jobs.toLocaleString("en"), first.time, second.time, before, await size()],
    first.passed && second.passed,
  );
}

function fromSqlite(format: number): Action<Options> {
  return ({ jobs }) => {
    const store = newStore();
    buildSqlite(store, format, jobs);
    return measure(`SQLite, format ${format}`, store, jobs, async () => statSync(store).size);
  };
}

function fromPostgres(format: number): Action<Options> {
  return async ({ jobs }) => {
    const postgres = await Postgres.create();
    const bytes = async (): Promise<number> => {
      const [row] = await query<{ size: string }>(
        postgres.url,
        "SELECT pg_database_size(current_database()) AS size",
      );
      return Number(row?.size);
    };
    try {
      await buildPostgres(postgres.url, format, jobs);
      await measure(`PostgreSQL, format ${format}`, postgres.url, jobs, bytes);
    } finally {
      await postgres.remove();
    }
  };
}

export default {
  options: [countOption("--jobs <count>", "finished jobs in each store", 1_000_000)],
  columns: ["Store", "Jobs", "First start", "Second start", "Size before", "Size after"],
  rows: { "sqlite-1": fromSqlite(1), "sqlite-2": fromSqlite(2), "postgres-1": fromPostgres(1) },
} satisfies RowSuite<Options>;

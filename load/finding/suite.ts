// Measures searches in a large store and a large bulk retry, on each kind of store.
import { countOption } from "../harness/options.js";
import type { RowSuite } from "../harness/suite.js";
import { Postgres, query } from "../support/postgres.js";
import { newStore } from "../support/service.js";
import { bulk } from "./bulk.js";
import { search } from "./search.js";

interface Options {
  jobs: number;
  retries: number;
}

async function onPostgres(measure: (url: string) => Promise<void>): Promise<void> {
  const postgres = await Postgres.create();
  try {
    await measure(postgres.url);
  } finally {
    await postgres.remove();
  }
}

export default {
  options: [
    countOption("--jobs <count>", "jobs in the store that is searched", 1_000_000),
    countOption("--retries <count>", "failed jobs for the bulk retry", 100_000),
  ],
  rows: {
    "search-sqlite": ({ jobs }) => search(newStore(), jobs),
    // Autovacuum would have done this while the jobs came, and would otherwise do it during the measurements.
    "search-postgres": ({ jobs }) =>
      onPostgres((url) => search(url, jobs, () => query(url, "VACUUM ANALYZE"))),
    "bulk-sqlite": ({ retries }) => bulk(newStore(), retries),
    "bulk-postgres": ({ retries }) => onPostgres((url) => bulk(url, retries)),
  },
} satisfies RowSuite<Options>;

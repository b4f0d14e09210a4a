// Measures the figures of docs/cluster.md.

import type { Action, RowSuite } from "../harness/suite.js";
import { Postgres } from "../support/postgres.js";
import { COST_SETTINGS, cost } from "./cost.js";
import { growth } from "./growth.js";
import { scaling } from "./scaling.js";

/** Makes a row that runs on a new PostgreSQL server with these settings. */
function onPostgres(row: (postgres: Postgres) => Promise<void>, settings?: Record<string, string>): Action {
  return async () => {
    const postgres = await Postgres.create(settings);
    await row(postgres);
    await postgres.remove();
  };
}

export default {
  rows: {
    scaling: onPostgres(scaling),
    growth: onPostgres(growth),
    cost: onPostgres(cost, COST_SETTINGS),
  },
} satisfies RowSuite;

import { print } from "../harness/report.js";
import { perSecond } from "../harness/statistics.js";
import { call, untilStats } from "../support/api.js";
import { type Postgres, query } from "../support/postgres.js";
import { sendRequests } from "../support/send-requests.js";
import type { ServerProcess } from "../support/service.js";
import { startNodes, stopAll } from "./nodes.js";

const JOBS = 30_000;
const LONE_JOBS = 200;
const BODY = { type: "three-steps", input: { n: 1 } };

/** The settings that PostgreSQL needs to count statements and their planning time. */
export const COST_SETTINGS = {
  shared_preload_libraries: "pg_stat_statements",
  "pg_stat_statements.track_planning": "on",
};

type Usage = Record<"statements" | "ms" | "log" | "stored", number>;

async function usage({ url }: Postgres): Promise<Usage> {
  const [row] = await query<Usage>(
    url,
    `SELECT sum(calls)::float8 AS statements, sum(total_plan_time + total_exec_time) AS ms,
       (pg_current_wal_lsn() - '0/0')::float8 AS log,
       (SELECT sum(pg_total_relation_size(relid))::float8 FROM pg_stat_user_tables WHERE schemaname = 'cost') AS stored
     FROM pg_stat_statements`,
  );
  if (!row) throw new Error("PostgreSQL gave no statistics.");
  return row;
}

async function measure(
  postgres: Postgres,
  { url }: ServerProcess,
  jobs: number,
  submit: () => Promise<unknown>,
): Promise<void> {
  const [before, { counters }] = [await usage(postgres), await untilStats(url, () => true)];
  const began = Date.now();
  await submit();
  const stats = await untilStats(url, (now) => now.counters.succeeded >= counters.succeeded + jobs);
  print("  jobs/s", perSecond(jobs, Date.now() - began));
  const after = await usage(postgres);
  const perJob = (name: keyof Usage): number => (after[name] - before[name]) / jobs;
  print("  commits a job", ((stats.counters.commits - counters.commits) / jobs).toFixed(3));
  print("  statements a job", perJob("statements").toFixed(2));
  print("  µs in statements a job", Math.round(perJob("ms") * 1000));
  print("  bytes of log a job", Math.round(perJob("log")));
  print("  bytes on disk a job", Math.round(perJob("stored")));
}

/** Measures what a three-step job costs the database, with one job in each request. */
export async function cost(postgres: Postgres): Promise<void> {
  await query(postgres.url, "CREATE EXTENSION pg_stat_statements");
  const [node] = await startNodes(`${postgres.url}?schema=cost`, 1);
  for (const connections of [64, 512]) {
    console.log(`over ${connections} connections`);
    await measure(postgres, node, JOBS, () =>
      sendRequests({ url: `${node.url}/jobs`, body: BODY, requests: JOBS, connections }),
    );
  }
  console.log("one at a time");
  await measure(postgres, node, LONE_JOBS, async () => {
    for (let count = 0; count < LONE_JOBS; count++) await call(`${node.url}/jobs?wait=1m`, BODY);
  });
  await stopAll([node]);
}

import { setTimeout as sleep } from "node:timers/promises";
import { checkTarget, print } from "../harness/report.js";
import { perSecond } from "../harness/statistics.js";
import { type Postgres, query } from "../support/postgres.js";
import { startNodes, stopAll, submitJobs } from "./nodes.js";

const CONCURRENCY = 100;
const WARM_UP_MS = 5000;
const WINDOW_MS = 20_000;
/** More than a node can finish in the time. */
const JOBS_PER_NODE = 1500;
const MIN_RATIO = 2.7;

async function rateOf(postgres: Postgres, count: number): Promise<number> {
  const schema = `scaling_${count}`;
  const nodes = await startNodes(`${postgres.url}?schema=${schema}`, count, [
    "--concurrency",
    `${CONCURRENCY}`,
  ]);
  await submitJobs(nodes[0], "slow-io", JOBS_PER_NODE * count);
  const from = Date.now() + WARM_UP_MS;
  await sleep(WARM_UP_MS + WINDOW_MS);
  await stopAll(nodes);
  const finished = await query(
    postgres.url,
    `SELECT FROM ${schema}.jobs WHERE finished_at BETWEEN $1 AND $2`,
    [from, from + WINDOW_MS],
  );
  return perSecond(finished.length, WINDOW_MS);
}

/**
 * Compares three nodes with one, on jobs that wait for I/O and are all submitted to one node. `--concurrency` is
 * the bottleneck, so a node finishes at most 50 a second.
 */
export async function scaling(postgres: Postgres): Promise<void> {
  const [one, three] = [await rateOf(postgres, 1), await rateOf(postgres, 3)];
  print("one node, jobs/s", one);
  print("three nodes, jobs/s", three);
  checkTarget("Three nodes against one", three / one, "×", { min: MIN_RATIO });
}

import { checkTarget, print } from "../harness/report.js";
import { alternate } from "../harness/rounds.js";
import { median, perSecond } from "../harness/statistics.js";
import { call, untilStats } from "../support/api.js";
import { type Postgres, query } from "../support/postgres.js";
import type { ServerProcess } from "../support/service.js";
import { startNodes, stopAll, submitJobs } from "./nodes.js";

const QUEUED = 400_000;
const FINISHED = 500_000;
const ROUND = 15_000;
const ROUNDS = 3;
const MIN_RATIO = 0.5;

/** Copies the one job in this state, which is minutes faster than submitting and running as many. */
async function multiply({ url }: Postgres, state: string, copies: number): Promise<void> {
  const [{ columns = "" } = {}] = await query<{ columns?: string }>(
    url,
    `SELECT string_agg(column_name, ', ') AS columns FROM information_schema.columns
     WHERE table_schema = 'large' AND table_name = 'jobs' AND column_name NOT IN ('id', 'turn')`,
  );
  await query(
    url,
    `WITH counted AS (UPDATE large.counts SET count = count + $2 WHERE state = $1)
     INSERT INTO large.jobs (id, turn, ${columns})
     SELECT (left(id::text, 24) || lpad(to_hex(n), 12, '0'))::uuid, turn + 2 * n, ${columns}
     FROM large.jobs, generate_series(1, $2::integer) AS n WHERE state = $1`,
    [state, copies],
  );
}

/** Resumes the type until `ROUND` more jobs have finished, and returns their rate. */
async function claimRate({ url }: ServerProcess): Promise<number> {
  const before = await untilStats(url, ({ jobs }) => jobs.running === 0);
  const began = Date.now();
  await call(`${url}/types/empty/resume`, {});
  const after = await untilStats(
    url,
    ({ counters }) => counters.succeeded >= before.counters.succeeded + ROUND,
  );
  const ms = Date.now() - began;
  await call(`${url}/types/empty/pause`, {});
  await untilStats(url, ({ jobs }) => jobs.running === 0);
  return perSecond(after.counters.succeeded - before.counters.succeeded, ms);
}

/** Compares how fast a node finishes queued empty jobs from a large store and from a small one. */
export async function growth(postgres: Postgres): Promise<void> {
  const [[small], [large]] = await Promise.all([
    startNodes(`${postgres.url}?schema=small`, 1),
    startNodes(`${postgres.url}?schema=large`, 1),
  ]);
  await call(`${large.url}/jobs?wait=1m`, { type: "empty", input: { n: 0 } });
  for (const { url } of [small, large]) await call(`${url}/types/empty/pause`, {});
  await submitJobs(large, "empty", 1);
  await Promise.all([
    multiply(postgres, "succeeded", FINISHED),
    multiply(postgres, "queued", QUEUED + (ROUNDS + 1) * ROUND),
  ]);

  const refillAndClaim = async (): Promise<number> => {
    await submitJobs(small, "empty", ROUND);
    return claimRate(small);
  };
  const rates = await alternate(() => claimRate(large), refillAndClaim, {
    rounds: ROUNDS,
    theirsFirst: () => true,
  });
  const { jobs } = await untilStats(large.url, () => true);
  await stopAll([small, large]);
  const ratio = median(rates.ours) / median(rates.theirs);
  print("small store, jobs/s", rates.theirs.join(", "));
  print("large store, jobs/s", rates.ours.join(", "));
  print("left queued in it", jobs.queued);
  print("finished in it", jobs.succeeded);
  checkTarget("The large store against the small one, by medians", ratio, "×", { min: MIN_RATIO });
}

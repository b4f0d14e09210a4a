// Calls the HTTP API of a running service.
import type { Stats } from "../../src/model/stats.js";
import type { ServerProcess } from "./service.js";

/** Sends a GET, or a POST if there is a `body`, and returns the JSON of the response. Throws unless it is a 2xx. */
export async function call<Body>(
  url: string,
  body?: unknown,
  headers: Record<string, string> = {},
): Promise<Body> {
  const response = await fetch(
    url,
    body === undefined ? { headers } : { method: "POST", body: JSON.stringify(body), headers },
  );
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return (await response.json()) as Body;
}

/** Submits `count` jobs, in batches of at most `batchSize`. `job` is given the job's index in its batch. */
export async function submitMany(
  { url }: ServerProcess,
  count: number,
  job: (index: number) => object,
  batchSize = 1000,
): Promise<void> {
  for (let left = count; left > 0; left -= batchSize) {
    const batch = Array.from({ length: Math.min(left, batchSize) }, (_, index) => job(index));
    await call(`${url}/jobs/batch`, batch);
  }
}

/** Polls `/stats` until `isReached` returns true, and throws if that takes longer than `limitMs`. */
export async function untilStats(
  url: string,
  isReached: (stats: Stats) => boolean,
  limitMs = 120_000,
): Promise<Stats> {
  for (const end = Date.now() + limitMs; ; await new Promise((resolve) => setTimeout(resolve, 20))) {
    const stats = await call<Stats>(`${url}/stats`);
    if (isReached(stats)) return stats;
    if (Date.now() > end) throw new Error(`Gave up waiting, with these jobs: ${JSON.stringify(stats.jobs)}`);
  }
}

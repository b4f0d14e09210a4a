// Reads the jobs of a load run back from the service.
import { setTimeout as sleep } from "node:timers/promises";
import { call } from "../support/api.js";
import type { Workload } from "./workload.js";

const MAX_STALL_MS = 60_000;

interface Listed {
  id: string;
  state: string;
  finishedAt: string | null;
}

/** Reads the jobs back, newest first, as far as the oldest of them. */
async function readBack(
  url: string,
  { body: { type }, headers }: Workload,
  ids: Set<string>,
): Promise<Listed[]> {
  const oldest = [...ids].reduce((least, id) => (id < least ? id : least), "~");
  const found: Listed[] = [];
  for (let cursor: string | null = ""; cursor !== null && (cursor === "" || cursor > oldest); ) {
    const query = new URLSearchParams({ type, limit: "1000", ...(cursor ? { cursor } : {}) });
    const page: { jobs: Listed[]; nextCursor: string | null } = await call(
      `${url}/jobs?${query}`,
      undefined,
      headers,
    );
    found.push(...page.jobs.filter(({ id }) => ids.has(id)));
    cursor = page.nextCursor;
  }
  return found;
}

/** Returns the jobs once all have ended, or once none has ended for `MAX_STALL_MS`. */
export async function readBackWhenEnded(
  url: string,
  workload: Workload,
  ids: Set<string>,
): Promise<Listed[]> {
  const { headers } = workload;
  await call(`${url}/jobs/${[...ids].at(-1)}?wait=${MAX_STALL_MS}`, undefined, headers).catch(() => {});
  for (let fewest = Infinity, giveUpAt = Infinity; ; await sleep(500)) {
    const jobs = await readBack(url, workload, ids);
    const unfinished = jobs.filter(({ finishedAt }) => finishedAt === null).length;
    if (unfinished < fewest) [fewest, giveUpAt] = [unfinished, Date.now() + MAX_STALL_MS];
    if (unfinished === 0 || Date.now() > giveUpAt) return jobs;
  }
}

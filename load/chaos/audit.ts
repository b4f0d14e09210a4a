// Checks what the service has stored at the end against what its clients and watchers received.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { isFinal, JOB_STATES } from "../../src/model/job.js";
import type { Stats } from "../../src/model/stats.js";
import { requestWithRetry } from "./client.js";
import type { Deployment } from "./deployment.js";
import { checkStream } from "./streams.js";
import type { Submission, Traffic } from "./traffic.js";
import type { Violations } from "./violations.js";

const MAX_STALL_MS = 45_000;
/** A read on a connection that has gone silent fails after 33 s, and only then does its watcher resume. */
const LAST_EVENTS_MS = 50_000;

export interface StoredJob {
  id: string;
  state: string;
  parentId: string | null;
  error: { message: string } | null;
  output: { marks: Record<string, string>; children?: unknown[]; signals?: number[]; runs?: string[] } | null;
}

/** Returns the counts of jobs by state once all have ended, or once none has ended for `MAX_STALL_MS`. */
export async function finalCounts(deployment: Deployment): Promise<Stats["jobs"]> {
  for (let maxEnded = 0, giveUpAt = Date.now() + MAX_STALL_MS; ; await sleep(200)) {
    const { jobs } = (await requestWithRetry<Stats>(deployment, "/stats")).body;
    const ended = jobs.succeeded + jobs.failed + jobs.cancelled;
    if (ended > maxEnded) [maxEnded, giveUpAt] = [ended, Date.now() + MAX_STALL_MS];
    if (JOB_STATES.every((state) => isFinal(state) || jobs[state] === 0) || Date.now() > giveUpAt)
      return jobs;
  }
}

/** Returns every stored job, by id. */
export async function listAll(deployment: Deployment): Promise<Map<string, StoredJob>> {
  type Page = { jobs: StoredJob[]; nextCursor: string | null };
  const jobs = new Map<string, StoredJob>();
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page = (
      await requestWithRetry<Page>(deployment, `/jobs?limit=1000${cursor && `&cursor=${cursor}`}`)
    ).body;
    for (const job of page.jobs) jobs.set(job.id, job);
    cursor = page.nextCursor;
  }
  return jobs;
}

function checkJobs(
  jobs: Map<string, StoredJob>,
  accepted: Map<string, Submission>,
  violations: Violations,
): void {
  const childOutputs = new Map<string, unknown[]>();
  for (const { id, state, parentId, error, output } of jobs.values()) {
    if (state !== "succeeded")
      violations.add("A job did not succeed", `${id} is ${state}. ${error?.message ?? ""}`);
    if (parentId !== null) childOutputs.set(parentId, [...(childOutputs.get(parentId) ?? []), output]);
    else if (!accepted.has(id)) violations.add("A job was stored twice", id);
  }
  const sorted = (outputs: unknown[] = []): string[] => outputs.map((each) => JSON.stringify(each)).sort();
  for (const [id, { type, input }] of accepted) {
    if (!jobs.has(id)) violations.add("An accepted job is lost", id);
    const output = jobs.get(id)?.output;
    if (!output) continue;
    if (!isDeepStrictEqual(sorted(output.children), sorted(childOutputs.get(id))))
      violations.add("A parent's results are not its children's", id);
    if (type === "listener" && !isDeepStrictEqual(output.signals, [...Array(input.size).keys()]))
      violations.add("Signals came twice or out of order", `${id}: ${output.signals}`);
  }
}

async function checkWatched(
  deployment: Deployment,
  { watchers, streamWatchers }: Traffic,
  jobs: Map<string, StoredJob>,
  violations: Violations,
): Promise<void> {
  const end = Date.now() + LAST_EVENTS_MS;
  while ([...watchers, ...streamWatchers].some(({ isWaiting }) => isWaiting) && Date.now() < end)
    await sleep(50);
  await Promise.all(
    watchers.map(async (watcher) => {
      watcher.close();
      for (const [id, frames] of watcher.seen) {
        if (!jobs.has(id)) continue;
        const { events } = (await requestWithRetry<{ events: unknown[] }>(deployment, `/jobs/${id}/events`))
          .body;
        if (!isDeepStrictEqual(events, JSON.parse(`[${frames}]`)))
          violations.add("A watcher's events are not the stored ones", id);
        if (!isDeepStrictEqual((await requestWithRetry(deployment, `/jobs/${id}`)).body, jobs.get(id)))
          violations.add("A job differs from its entry in the list", id);
      }
    }),
  );
  await Promise.all(
    streamWatchers.map(async (watcher) => {
      watcher.close();
      for (const [id, frames] of watcher.seen) {
        const marks = jobs.get(id)?.output?.marks;
        if (marks) await checkStream(deployment, { id, frames, marks }, violations);
      }
    }),
  );
}

/** Waits for the jobs to end, records any violations, and returns all stored jobs, children included. */
export async function audit(
  deployment: Deployment,
  traffic: Traffic,
  violations: Violations,
): Promise<Map<string, StoredJob>> {
  const counts = await finalCounts(deployment);
  const jobs = await listAll(deployment);
  for (const state of JOB_STATES) {
    const listed = [...jobs.values()].filter((job) => job.state === state).length;
    if (listed !== counts[state])
      violations.add("/stats disagrees with the list", `${counts[state]} ${state}, against ${listed}`);
  }
  checkJobs(jobs, traffic.accepted, violations);
  await checkWatched(deployment, traffic, jobs, violations);
  return jobs;
}

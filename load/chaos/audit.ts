// Compares what the service has in the end with what its clients were told.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { isFinal, JOB_STATES } from "../../src/model/job.js";
import type { Stats } from "../../src/model/stats.js";
import { insist } from "./client.js";
import type { Faults } from "./faults.js";
import type { Target } from "./target.js";
import type { Order, Traffic } from "./traffic.js";

const LONGEST_STALL_MS = 45_000;
const LAST_EVENTS_MS = 20_000;

export interface StoredJob {
  id: string;
  state: string;
  parentId: string | null;
  error: { message: string } | null;
  output: { marks: Record<string, string>; children?: unknown[]; signals?: number[] } | null;
}

/** Waits for as long as jobs go on ending. */
async function countsAtRest(target: Target): Promise<Stats["jobs"]> {
  for (let mostEnded = 0, giveUpAt = Date.now() + LONGEST_STALL_MS; ; await sleep(200)) {
    const { jobs } = (await insist<Stats>(target, "/stats")).body;
    const ended = jobs.succeeded + jobs.failed + jobs.cancelled;
    if (ended > mostEnded) [mostEnded, giveUpAt] = [ended, Date.now() + LONGEST_STALL_MS];
    if (JOB_STATES.every((state) => isFinal(state) || jobs[state] === 0) || Date.now() > giveUpAt)
      return jobs;
  }
}

async function listAll(target: Target): Promise<Map<string, StoredJob>> {
  type Page = { jobs: StoredJob[]; nextCursor: string | null };
  const jobs = new Map<string, StoredJob>();
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Page = (await insist<Page>(target, `/jobs?limit=1000${cursor && `&cursor=${cursor}`}`)).body;
    for (const job of page.jobs) jobs.set(job.id, job);
    cursor = page.nextCursor;
  }
  return jobs;
}

function checkJobs(jobs: Map<string, StoredJob>, accepted: Map<string, Order>, faults: Faults): void {
  const childOutputs = new Map<string, unknown[]>();
  for (const { id, state, parentId, error, output } of jobs.values()) {
    if (state !== "succeeded")
      faults.add("A job did not succeed", `${id} is ${state}. ${error?.message ?? ""}`);
    if (parentId !== null) childOutputs.set(parentId, [...(childOutputs.get(parentId) ?? []), output]);
    else if (!accepted.has(id)) faults.add("A job was stored twice", id);
  }
  const sorted = (outputs: unknown[] = []): string[] => outputs.map((each) => JSON.stringify(each)).sort();
  for (const [id, { type, input }] of accepted) {
    if (!jobs.has(id)) faults.add("An accepted job is lost", id);
    const output = jobs.get(id)?.output;
    if (!output) continue;
    if (!isDeepStrictEqual(sorted(output.children), sorted(childOutputs.get(id))))
      faults.add("A parent's results are not its children's", id);
    if (type === "listener" && !isDeepStrictEqual(output.signals, [...Array(input.size).keys()]))
      faults.add("Signals came twice or out of order", `${id}: ${output.signals}`);
  }
}

async function checkWatched(
  target: Target,
  { watchers }: Traffic,
  jobs: Map<string, StoredJob>,
  faults: Faults,
): Promise<void> {
  const end = Date.now() + LAST_EVENTS_MS;
  while (watchers.some(({ isWaiting }) => isWaiting) && Date.now() < end) await sleep(50);
  await Promise.all(
    watchers.map(async (watcher) => {
      watcher.close();
      for (const [id, frames] of watcher.seen) {
        if (!jobs.has(id)) continue;
        const { events } = (await insist<{ events: unknown[] }>(target, `/jobs/${id}/events`)).body;
        if (!isDeepStrictEqual(events, JSON.parse(`[${frames}]`)))
          faults.add("A watcher's events are not the stored ones", id);
        if (!isDeepStrictEqual((await insist(target, `/jobs/${id}`)).body, jobs.get(id)))
          faults.add("A job differs from its entry in the list", id);
      }
    }),
  );
}

/** Gives all the stored jobs, children included. */
export async function audit(
  target: Target,
  traffic: Traffic,
  faults: Faults,
): Promise<Map<string, StoredJob>> {
  const counts = await countsAtRest(target);
  const jobs = await listAll(target);
  for (const state of JOB_STATES) {
    const listed = [...jobs.values()].filter((job) => job.state === state).length;
    if (listed !== counts[state])
      faults.add("/stats disagrees with the list", `${counts[state]} ${state}, against ${listed}`);
  }
  checkJobs(jobs, traffic.accepted, faults);
  await checkWatched(target, traffic, jobs, faults);
  return jobs;
}

// What searches cost in a large store, and what they cost the other reads.
import type { JobPage } from "../../src/model/wire.js";
import { check, checkTarget, print } from "../harness/report.js";
import { median } from "../harness/statistics.js";
import { call } from "../support/api.js";
import { startService } from "../support/service.js";
import { type SeededJob, seed, seededId } from "./seed.js";

const HOUR_MS = 3_600_000;
const SPAN_MS = 6 * 24 * HOUR_MS;
const FAILS_EVERY = 50;
const LONG_EVERY = 100;
/** The tag `apart` is on the jobs of one type, and on this one of the other. */
const APART_JOB = 2;
const LOOKUPS = 1000;
const STACK = "\n    at send (file:///app/jobs/send.js:12:11)".repeat(12);

/** Each is sought from the newest job, and from the middle of the store. Most match nothing, which costs most. */
const FILTERS = [
  "state=failed",
  "state=failed,succeeded&type=empty",
  "tag=common",
  "tag=common&state=failed",
  "tag=common&state=paused",
  "tag=apart&state=succeeded&type=empty&root=true",
  "tag=common&text=absent",
  "text=absent",
  "error=absent",
  "step=absent",
  "fingerprint=0123456789abcdef",
  "createdBefore=30d",
  "finishedBefore=5d&tag=common&state=succeeded",
  "finishedAfter=1s",
  "version=9",
  "root=false",
  "retried=true",
  "waitingFor=signal",
];

/**
 * Each of the two indexes has a third of the jobs or more, and they share only one of the oldest. With no other field,
 * a request goes on until it has found that.
 */
const UNBOUNDED_FILTERS = ["tag=apart&state=succeeded&type=empty", "tag=apart&type=empty"];

/** Evenly over six days. One in 50 has failed, one in 100 has a long input, and every other one has the tag `common`. */
function jobOf(n: number, count: number, now: number): SeededJob {
  const message = `connect ECONNREFUSED 10.0.0.${n % 250}:5432`;
  const tags = [n % 2 === 0 ? "common" : [], n % 3 === 0 || n === APART_JOB ? "apart" : []].flat();
  return {
    type: n % 3 === 0 ? "three-steps" : "empty",
    at: now - SPAN_MS + Math.floor((n / count) * SPAN_MS),
    input: {
      n,
      email: n === 0 ? "needle@example.com" : `user${n}@example.com`,
      note: n % LONG_EVERY === 7 ? "x".repeat(2000) : "",
    },
    tags: tags.length > 0 ? tags : undefined,
    error:
      n % FAILS_EVERY === 1 ? { name: "Error", message, step: "first", stack: message + STACK } : undefined,
  };
}

async function timesOf(url: string, rounds: number): Promise<number[]> {
  const times: number[] = [];
  while (times.length < rounds) {
    const began = performance.now();
    await call(url);
    times.push(performance.now() - began);
  }
  return times;
}

/** Follows the cursors to the end, or until `goesOn` says no. */
async function follow(
  url: string,
  goesOn = (): boolean => true,
): Promise<{ ids: string[]; requests: number }> {
  const found = { ids: [] as string[], requests: 0 };
  for (let cursor: string | null = ""; cursor !== null && goesOn(); found.requests++) {
    const page: JobPage = await call(url + (cursor && `&cursor=${cursor}`));
    found.ids.push(...page.jobs.map(({ id }) => id));
    cursor = page.nextCursor;
  }
  return found;
}

export async function search(
  store: string,
  count: number,
  afterSeeding?: () => Promise<unknown>,
): Promise<void> {
  const now = Date.now();
  const idOf = (n: number): string => seededId(n, jobOf(n, count, now).at);
  await seed(store, count, (n) => jobOf(n, count, now));
  await afterSeeding?.();
  print("Filled the store in", `${Math.round((Date.now() - now) / 1000)} s`);
  const service = await startService({ store });
  const jobs = `${service.url}/jobs`;

  await timesOf(jobs, 200);
  const pageMs = median(await timesOf(jobs, 200));
  print("An unfiltered page", `${pageMs.toFixed(2)} ms`);
  let slowest = { filter: "", ms: 0 };
  for (const filter of FILTERS) {
    for (const cursor of ["", `&cursor=${idOf(count >> 1)}`]) {
      const ms = median(await timesOf(`${jobs}?${filter}${cursor}`, 5));
      if (ms > slowest.ms) slowest = { filter, ms };
    }
  }
  checkTarget(`The slowest list, ${slowest.filter}, against that`, slowest.ms / pageMs, "×", { max: 50 });
  const ratios: string[] = [];
  for (const filter of UNBOUNDED_FILTERS)
    ratios.push(`${(median(await timesOf(`${jobs}?${filter}`, 3)) / pageMs).toFixed(0)}×`);
  print("Two unbounded lists", ratios.join(", "));

  let began = performance.now();
  const needle = await follow(`${jobs}?text=needle`);
  checkTarget(
    `The oldest match of a text, in ${needle.requests} requests`,
    (performance.now() - began) / 1000,
    " s",
    { max: 30 },
  );
  check("It is the oldest job, and the only one found", needle.ids.join() === idOf(0));
  const shared = await follow(`${jobs}?tag=apart&state=succeeded&type=empty&root=true`);
  check(
    `The one job that a large tag and a large state share, in ${shared.requests} requests`,
    shared.ids.join() === idOf(APART_JOB),
  );

  const since = new Date(now - HOUR_MS).toISOString();
  let expected = 0;
  for (let n = count - 1; n >= 0 && jobOf(n, count, now).at + 1 >= now - HOUR_MS; n--)
    if (n % FAILS_EVERY === 1) expected++;
  began = performance.now();
  const recent = await follow(`${jobs}?state=failed&finishedAfter=${since}&limit=1000`);
  print("The last hour's failures", `${recent.ids.length} in ${(performance.now() - began).toFixed(0)} ms`);
  // One request visits a few thousand index entries, so a walk through the successes would take hundreds.
  check(
    "All of them, and in as many requests as they fill pages",
    recent.ids.length === expected && recent.requests <= Math.floor(expected / 1000) + 1,
  );
  print(
    "Their groups",
    `${median(await timesOf(`${service.url}/failures?finishedAfter=${since}`, 5)).toFixed(0)} ms`,
  );
  print("All groups", `${median(await timesOf(`${service.url}/failures`, 3)).toFixed(0)} ms`);

  const lookUp = async (): Promise<number> => median(await timesOf(`${jobs}/${idOf(count >> 1)}`, LOOKUPS));
  await lookUp();
  const alone = await lookUp();
  let isSearching = true;
  const searchers = ["text=absent", "error=absent"].map(async (filter) => {
    while (isSearching) await follow(`${jobs}?${filter}`, () => isSearching);
  });
  const beside = await lookUp();
  isSearching = false;
  await Promise.all(searchers);
  checkTarget(`GET /jobs/:id takes ${alone.toFixed(2)} ms; beside two searches`, beside / alone, "×", {
    max: 2,
  });
  await service.stop();
}

// Lists, counts and groups jobs. Each strings scans together, and other reads take their turns between those.
import { summarizeError } from "../model/failure.js";
import { hasOnly, type JobCriteria, possibleStates } from "../model/job-criteria.js";
import { formatInstant } from "../model/time.js";
import type { FailureGroup, Failures, JobTotal } from "../model/wire.js";
import type { Failure, JobList, Scan, ScanQuery } from "../store/reader.js";
import { isCounted } from "../store/scan.js";
import type { Core } from "./routing.js";

/** After this long, a count or a grouping stops and says so. */
const TIME_LIMIT_MS = 2000;
const SCAN_LIMIT = 5000;
const TREND_LENGTH = 24;
const MESSAGE_LENGTH = 1000;

type Finder = Pick<Core, "reader" | "types">;

function toQuery({ types }: Finder, criteria: JobCriteria, limit: number, before?: string): ScanQuery {
  return { criteria, limit, before, types: criteria.waitingFor && [...types.values()] };
}

/** Gives a page of jobs. With only the fields that lists have always had, it is empty only if it is the last. */
export async function listJobs(
  core: Finder,
  criteria: JobCriteria,
  limit: number,
  cursor?: string,
): Promise<JobList> {
  const mayBeEmpty =
    !hasOnly(criteria, ["state", "type", "key", "tag", "parent"]) || (criteria.state?.length ?? 0) > 1;
  for (let before = cursor; ; ) {
    const page = await core.reader.jobs(toQuery(core, criteria, limit, before));
    if (mayBeEmpty || page.rows.length > 0 || page.next === null) return page;
    before = page.next;
  }
}

/** Scans until the end or the time limit. Gives true if it had to stop. */
async function scanAll(
  { reader }: Finder,
  query: ScanQuery,
  take: (scan: Scan) => void,
): Promise<true | undefined> {
  const deadline = performance.now() + TIME_LIMIT_MS;
  for (let before: string | undefined; performance.now() < deadline; ) {
    const scan = await reader.scan({ ...query, before });
    take(scan);
    if (scan.next === null) return undefined;
    before = scan.next;
  }
  return true;
}

/** Counts the jobs that match. By state, type and version alone, that reads no job. */
export async function countJobs(core: Finder, criteria: JobCriteria): Promise<JobTotal> {
  let count = 0;
  if (hasOnly(criteria, ["state", "type", "version"])) {
    for (const each of await core.reader.counts()) if (isCounted(criteria, each)) count += each.count;
    return { count };
  }
  const isLowerBound = await scanAll(core, toQuery(core, criteria, SCAN_LIMIT), ({ ids }) => {
    count += ids.length;
  });
  return { count, isLowerBound };
}

interface Group {
  latest: Failure;
  firstAt: number;
  times: number[];
  retried: number;
}

function trendOf(times: number[], from: number, to: number): number[] {
  const trend = Array<number>(TREND_LENGTH).fill(0);
  for (const time of times) {
    const index = Math.min(
      Math.floor(((time - from) / Math.max(to - from, 1)) * TREND_LENGTH),
      TREND_LENGTH - 1,
    );
    trend[index] = (trend[index] ?? 0) + 1;
  }
  return trend;
}

/** Groups the failed jobs that match by their fingerprints, and gives the `limit` largest groups. */
export async function groupFailures(
  core: Finder,
  given: JobCriteria,
  limit: number,
  now: number,
): Promise<Failures> {
  const criteria = { ...given, state: possibleStates(given).filter((state) => state === "failed") };
  const groups = new Map<string, Group>();
  let earliest = now;
  const query = { ...toQuery(core, criteria, SCAN_LIMIT), withFailures: true };
  const isLowerBound = await scanAll(core, query, ({ failures }) => {
    for (const failure of failures) {
      const { fingerprint, finishedAt } = failure;
      const group = groups.get(fingerprint) ?? {
        latest: failure,
        firstAt: finishedAt,
        times: [],
        retried: 0,
      };
      groups.set(fingerprint, group);
      if (finishedAt > group.latest.finishedAt) group.latest = failure;
      if (failure.isRetried) group.retried++;
      group.firstAt = Math.min(group.firstAt, finishedAt);
      group.times.push(finishedAt);
      earliest = Math.min(earliest, finishedAt);
    }
  });

  const largest = [...groups.values()]
    .sort((a, b) => b.times.length - a.times.length || b.latest.finishedAt - a.latest.finishedAt)
    .slice(0, limit);
  const errors = await core.reader.errors(largest.map(({ latest }) => latest.id));
  const [from, to] = [criteria.finishedAfter ?? earliest, Math.min(criteria.finishedBefore ?? now, now)];
  const describe = ({ latest, firstAt, times, retried }: Group): FailureGroup => {
    const { name, message, step } = summarizeError(
      errors.find(({ id }) => id === latest.id)?.error ?? "null",
    );
    return {
      fingerprint: latest.fingerprint,
      type: latest.type,
      step,
      name: name.slice(0, MESSAGE_LENGTH),
      message: message.slice(0, MESSAGE_LENGTH),
      count: times.length,
      retried,
      firstAt: formatInstant(firstAt),
      lastAt: formatInstant(latest.finishedAt),
      lastJob: latest.id,
      trend: trendOf(times, from, to),
    };
  };
  return {
    groups: largest.map(describe),
    moreGroups: groups.size - largest.length,
    from: formatInstant(from),
    to: formatInstant(to),
    isLowerBound,
  };
}

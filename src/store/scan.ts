// Finds the jobs that match a filter, newest first, on either store. One scan does a bounded amount of work and says
// where the next goes on, so that no search holds a connection or a snapshot for long.
//
// The store walks an index and applies what SQL can. The rest, which is in long values or is derived, is decided here.
import { fingerprintOf, mentions, summarizeError } from "../model/failure.js";
import { JOB_STATES, type JobRow, type JobState, newJobRow } from "../model/job.js";
import { type JobCriteria, possibleStates } from "../model/job-criteria.js";
import { firstIdAt, MAX_ID_LAG_MS } from "../model/job-id.js";
import { type Wait, waitingForJson } from "../model/wait.js";
import { type Failure, isSearch, type JobList, type Scan, type ScanQuery } from "./reader.js";
import { type JobCount, READ_LENGTH } from "./store.js";

/** The index entries that one scan may visit. */
const BUDGET = 5000;
const MIN_SHARE = 32;
/** How many of those it may look at more closely. */
const MAX_DETAILS = 1500;
/** Reading an error costs more than searching as much input does. */
const ERROR_WEIGHT = 2;
const MAX_RECENT_FAILURES = 10_000;

const FIRST_ID = "00000000-0000-0000-0000-000000000000";
const LAST_ID = "ffffffff-ffff-ffff-ffff-ffffffffffff";

/** A way through an index that passes every job which may match. `share` is how many entries a scan may visit. */
export type Walk =
  | { by: "id" | "list" | "parent" | "key" | "tag"; share: number }
  /** One index serves both "by state" and "by type": each pair of the two that has jobs is walked, and they are merged. */
  | { by: "state"; pairs: { state: JobState; type: string; share: number }[] };

/** The criteria as SQL takes them. */
export interface Conditions extends Omit<JobCriteria, "text"> {
  /** Ids from `floor`, and below `before`. */
  floor: string;
  before: string;
  /** The JSON of the input must have one of these. */
  needles?: [string, string];
}

export type Details = Pick<
  JobRow,
  | "id"
  | "type"
  | "version"
  | "state"
  | "queue"
  | "startedAt"
  | "finishedAt"
  | "waitingFor"
  | "retriedAs"
  | "fingerprint"
> & {
  /** Null unless the input is stored apart. */
  inputLength: number | null;
  errorLength: number | null;
};

/** The queries that a scan needs of a store. */
export interface ScanSource {
  counts(): Promise<JobCount[]>;
  /** Gives the id at which the walk has used up a share, or undefined if it ends first. It reads only the index. */
  boundary(walk: Walk, conditions: Conditions): Promise<string | undefined>;
  /**
   * Gives the ids of the walk's first jobs that meet the conditions. It ignores `error`, `step` and `waitingFor`, and
   * passes a job whose input is stored apart, or whose failure has no fingerprint.
   */
  candidates(walk: Walk, conditions: Conditions, limit: number): Promise<string[]>;
  /** Gives the ids of up to `limit` jobs that have failed since then. */
  failedSince(time: number, limit: number): Promise<string[]>;
  details(ids: string[]): Promise<Details[]>;
  errors(ids: string[]): Promise<{ id: string; error: string }[]>;
  /** Of jobs whose input is stored apart, gives those in which it has one of the needles. */
  withText(ids: string[], needles: [string, string]): Promise<string[]>;
}

/** Text is sought as it would stand in a JSON string. What begins like a member, `"name":`, is also sought as it is. */
function needlesOf(text: string): [string, string] {
  const escaped = JSON.stringify(text).slice(1, -1);
  return [escaped, /^\{?"[^"]+":/.test(text) ? text : escaped];
}

function toConditions({ criteria, before = LAST_ID }: ScanQuery): Conditions {
  const { text, ...rest } = criteria;
  const states = possibleStates(criteria);
  const { createdAfter } = criteria;
  return {
    ...rest,
    state: states.length < JOB_STATES.length ? states : undefined,
    before,
    floor: createdAfter === undefined ? FIRST_ID : firstIdAt(createdAfter - MAX_ID_LAG_MS),
    needles: text === undefined ? undefined : needlesOf(text),
  };
}

/** Whether the jobs that a count stands for have the state, type and version asked for. */
export function isCounted({ state, type, version }: JobCriteria, count: JobCount): boolean {
  return (
    (state?.includes(count.state) ?? true) &&
    (type ?? count.type) === count.type &&
    (version ?? Math.abs(count.version)) === Math.abs(count.version)
  );
}

/** Gives the walks that could serve. `shareOf` gives the share for a part of a walk's jobs, from 0 to 1. */
async function walksFor(
  source: ScanSource,
  conditions: Conditions,
  shareOf: (part: number) => number,
): Promise<Walk[]> {
  const share = shareOf(1);
  if (conditions.id) return [{ by: "list", share }];
  const walks: Walk[] = (["parent", "key", "tag"] as const)
    .filter((by) => conditions[by])
    .map((by) => ({ by, share }));
  if (!conditions.state && !conditions.type) return walks.length > 0 ? walks : [{ by: "id", share }];

  const pairs = new Map<string, JobCount>();
  let total = 0;
  for (const each of await source.counts()) {
    if (!isCounted({ ...conditions, version: undefined }, each)) continue;
    const name = `${each.state} ${each.type}`;
    pairs.set(name, { ...each, count: each.count + (pairs.get(name)?.count ?? 0) });
    total += each.count;
  }
  const shares = Array.from(pairs.values(), ({ state, type, count }) => ({
    state,
    type,
    share: shareOf(count / total),
  }));
  return [...walks, { by: "state", pairs: shares }];
}

/** Takes the walk that gets furthest within the budget. So a rare state skips through a common tag, and the reverse. */
async function choose(
  source: ScanSource,
  conditions: Conditions,
): Promise<{ walk: Walk; boundary?: string }> {
  const walks = await walksFor(source, conditions, (part) => Math.max(Math.ceil(BUDGET * part), MIN_SHARE));
  let best = { walk: walks[0] as Walk, boundary: LAST_ID };
  for (const walk of walks) {
    const boundary = walk.by === "list" ? undefined : await source.boundary(walk, conditions);
    if (boundary === undefined || boundary <= conditions.floor) return { walk };
    if (boundary < best.boundary) best = { walk, boundary };
  }
  return best;
}

/** Whether it is sure that no match lies below the boundary. That spares a search for recent failures the old ones. */
async function isPastRecentFailures(
  source: ScanSource,
  { state, finishedAfter }: Conditions,
  boundary: string,
): Promise<boolean> {
  if (finishedAfter === undefined || state?.join() !== "failed") return false;
  const ids = await source.failedSince(finishedAfter, MAX_RECENT_FAILURES);
  return ids.length < MAX_RECENT_FAILURES && ids.every((id) => id >= boundary);
}

/** Gives up to `limit` candidates, and the id below which there may be more. */
async function findCandidates(
  source: ScanSource,
  query: ScanQuery,
  conditions: Conditions,
  limit: number,
): Promise<Pick<Scan, "ids" | "next">> {
  const upToLimit = (ids: string[], next: string | null): Pick<Scan, "ids" | "next"> =>
    ids.length > limit ? { ids: ids.slice(0, limit), next: ids[limit - 1] ?? null } : { ids, next };

  if (!isSearch(query)) {
    // Every entry of the one index matches, but those of jobs just deleted, so a page is as much work as it has jobs.
    const [walk] = await walksFor(source, conditions, () => limit + 1);
    return upToLimit(walk ? await source.candidates(walk, conditions, limit + 1) : [], null);
  }
  const { walk, boundary } = await choose(source, conditions);
  const ids = await source.candidates(
    walk,
    { ...conditions, floor: boundary ?? conditions.floor },
    limit + 1,
  );
  if (boundary === undefined || ids.length > limit) return upToLimit(ids, null);
  return { ids, next: (await isPastRecentFailures(source, conditions, boundary)) ? null : boundary };
}

const BLANK_ROW = newJobRow({ id: "", type: "", version: 0, input: "", createdAt: 0 });

function waitsFor(job: Details, kind: Wait["kind"], { types = [] }: ScanQuery): boolean {
  const type = types.find(({ name }) => name === job.type);
  const waits: Wait[] = JSON.parse(waitingForJson({ ...BLANK_ROW, ...job }, type) ?? "[]");
  return waits.some((wait) => wait.kind === kind);
}

/** Decides what SQL has left open, for as many candidates as `READ_LENGTH` allows. Gives the last, if it stopped early. */
async function refine(
  source: ScanSource,
  query: ScanQuery,
  { needles }: Conditions,
  ids: string[],
): Promise<{ jobs: Details[]; stoppedAt?: string }> {
  const { error, step, fingerprint, waitingFor } = query.criteria;
  const wantsFingerprint = fingerprint !== undefined || query.withFailures;
  // A job that failed under an earlier release has no fingerprint stored.
  const needsError = (job: Details): boolean =>
    (error ?? step) !== undefined || Boolean(wantsFingerprint && job.state === "failed" && !job.fingerprint);

  const details = new Map((await source.details(ids)).map((job) => [job.id, job]));
  const taken: Details[] = [];
  let length = 0;
  for (const job of ids.flatMap((id) => details.get(id) ?? [])) {
    if (length > READ_LENGTH) break;
    taken.push(job);
    if (needles) length += job.inputLength ?? 0;
    if (needsError(job)) length += ERROR_WEIGHT * (job.errorLength ?? 0);
  }

  const idsWhere = (test: (job: Details) => boolean): string[] => taken.filter(test).map(({ id }) => id);
  const long = idsWhere((job) => job.inputLength !== null);
  const withText = new Set(needles && long.length > 0 ? await source.withText(long, needles) : long);
  const unread = idsWhere(needsError);
  const errors = new Map(
    (unread.length > 0 ? await source.errors(unread) : []).map((row) => [row.id, row.error]),
  );
  const jobs = taken.filter((job) => {
    if (job.inputLength !== null && !withText.has(job.id)) return false;
    if (waitingFor && !waitsFor(job, waitingFor, query)) return false;
    if (!needsError(job)) return true;
    const summary = summarizeError(errors.get(job.id) ?? "null");
    if (wantsFingerprint) job.fingerprint ??= fingerprintOf(job.type, summary);
    return (
      (error === undefined || mentions(summary, error)) &&
      (step === undefined || summary.step === step) &&
      (fingerprint === undefined || job.fingerprint === fingerprint)
    );
  });
  return { jobs, stoppedAt: taken.length < details.size ? taken.at(-1)?.id : undefined };
}

/** Gives the matches among the next `count` candidates. `isCut` is set if it was their number that stopped it. */
async function findAmong(
  source: ScanSource,
  query: ScanQuery,
  count: number,
): Promise<{ jobs: Details[]; next: string | null; isCut: boolean }> {
  const conditions = toConditions(query);
  const { ids, next } = await findCandidates(source, query, conditions, count);
  if (ids.length === 0) return { jobs: [], next, isCut: false };
  const { jobs, stoppedAt } = await refine(source, query, conditions, ids);
  return { jobs, next: stoppedAt ?? next, isCut: !stoppedAt && ids.length === count };
}

/** Does one scan, as `StoreReader.scan` describes. */
export async function scanJobs(source: ScanSource, query: ScanQuery): Promise<Scan> {
  const { criteria, limit, withFailures } = query;
  const { text, error, step, fingerprint, waitingFor } = criteria;
  if (!withFailures && (text ?? error ?? step ?? fingerprint ?? waitingFor) === undefined)
    return { ...(await findCandidates(source, query, toConditions(query), limit)), failures: [] };

  // As a rule most candidates match, so it first looks at no more than a page needs.
  let { jobs, next, isCut } = await findAmong(source, query, Math.min(limit, MAX_DETAILS));
  if (isCut && next !== null && jobs.length < limit && limit < MAX_DETAILS) {
    const more = await findAmong(source, { ...query, before: next }, MAX_DETAILS - limit);
    [jobs, next] = [[...jobs, ...more.jobs], more.next];
  }
  const page = jobs.slice(0, limit);
  const toFailure = ({ id, type, fingerprint, finishedAt, retriedAs }: Details): Failure => ({
    id,
    type,
    fingerprint: fingerprint ?? "",
    finishedAt: finishedAt ?? 0,
    isRetried: retriedAs !== null,
  });
  return {
    ids: page.map(({ id }) => id),
    next: jobs.length > limit ? (page.at(-1)?.id ?? next) : next,
    failures: withFailures ? page.map(toFailure) : [],
  };
}

/** Gives a scan's page with the rows that were read for it, which are fewer if they are large. */
export function toList({ ids, next }: Scan, rows: JobRow[]): JobList {
  return { rows, next: rows.length < ids.length ? (rows.at(-1)?.id ?? next) : next };
}

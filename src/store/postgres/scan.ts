// The queries behind a scan (see ../scan.ts) and a list of jobs on PostgreSQL.

import type { JobList, ScanQuery } from "../reader.js";
import { type Conditions, type Details, type ScanSource, scanJobs, toList, type Walk } from "../scan.js";
import { type JobCount, READ_LENGTH } from "../store.js";
import type { Sql } from "./connection.js";
import { selectWholeJobs, WAITING_FOR } from "./job-rows.js";
import { selectCounts } from "./lookups.js";

/** Gives the placeholder for a value. */
type Bind = (value: unknown, type: string) => string;

/** Builds a statement with its parameters, so that no value is ever part of its text. */
function statement(build: (bind: Bind) => string): [text: string, ...values: unknown[]] {
  const values: unknown[] = [];
  return [build((value, type) => `$${values.push(value)}::${type}`), ...values];
}

/** What follows a tab is no part of a value's JSON: see model/value.ts. */
function hasText(value: string, needles: string[], bind: Bind): string {
  const json = `split_part(${value} COLLATE "C", E'\\t', 1)`;
  return [...new Set(needles)].map((needle) => `strpos(${json}, ${bind(needle, "text")}) > 0`).join(" OR ");
}

function matches(conditions: Conditions, bind: Bind): string {
  const parts = ["true"];
  const add = <Value>(value: Value | undefined, condition: (value: Value) => string): void => {
    if (value !== undefined) parts.push(`(${condition(value)})`);
  };
  add(conditions.state, (states) => `state = ANY (${bind(states, "text[]")})`);
  add(conditions.type, (type) => `type = ${bind(type, "text")}`);
  add(conditions.key, (key) => `key = ${bind(key, "text")}`);
  add(conditions.parent, (id) => `parent_id = ${bind(id, "uuid")}`);
  add(conditions.createdAfter, (time) => `created_at >= ${bind(time, "float8")}`);
  add(conditions.createdBefore, (time) => `created_at < ${bind(time, "float8")}`);
  add(conditions.finishedAfter, (time) => `finished_at >= ${bind(time, "float8")}`);
  add(conditions.finishedBefore, (time) => `finished_at < ${bind(time, "float8")}`);
  add(conditions.version, (version) => `abs(version) = ${bind(version, "bigint")}`);
  add(conditions.root, (root) => `parent_id IS ${root ? "" : "NOT"} NULL`);
  add(conditions.retried, (retried) => `retried_as IS ${retried ? "NOT" : ""} NULL`);
  add(conditions.fingerprint, (name) => `fingerprint IS NULL OR fingerprint = ${bind(name, "text")}`);
  add(conditions.needles, (needles) => `short_input = '' OR ${hasText("short_input", needles, bind)}`);
  add(
    conditions.tag,
    (tag) => `SELECT true FROM stepwell.tags WHERE tag = ${bind(tag, "text")} AND job_id = jobs.id`,
  );
  return parts.join(" AND ");
}

/**
 * Gives SQL for a walk's entries, newest first. The index's leading column is compared as a range and named in the
 * order, so that no other index fits: with `=`, the planner might walk all jobs by id. Only a `LIMIT` ends such a walk.
 */
function entries(walk: Walk, conditions: Conditions, bind: Bind): string {
  const before = bind(conditions.before, "uuid");
  const along = (column: string, value: string, id = "id"): string =>
    `${column} >= ${value} AND ${column} <= ${value} AND ${id} < ${before} ORDER BY ${column} DESC, ${id} DESC`;
  const jobs = "SELECT * FROM stepwell.jobs WHERE";
  switch (walk.by) {
    case "id":
      return `${jobs} id < ${before} ORDER BY id DESC`;
    case "list":
      return `${jobs} id = ANY (${bind(conditions.id, "uuid[]")}) AND (id < ${before}) IS TRUE ORDER BY id::text COLLATE "C" DESC`;
    case "parent":
      return `${jobs} ${along("parent_id", bind(conditions.parent, "uuid"))}`;
    case "key":
      return `${jobs} ${along("key", bind(conditions.key, "text"))}`;
    case "tag":
      return `SELECT job_id AS id FROM stepwell.tags WHERE ${along("tag", bind(conditions.tag, "text"), "job_id")}`;
    case "state":
      // The second condition is always true. It is the predicate of `jobs_by_state`.
      return `${jobs} state = part.state AND created_at < 'Infinity' AND ${along("type", "part.type")}`;
  }
}

/** Gives SQL for the first ids of all the parts of a walk. `ids` is SQL for those of one `part`. */
function merged(walk: Walk, ids: string, limit: number, bind: Bind): string {
  const parts = walk.by === "state" ? walk.pairs : [{ state: "", type: "", share: walk.share }];
  const list = (field: "state" | "type" | "share", type: string): string =>
    bind(
      parts.map((part) => part[field]),
      type,
    );
  return `SELECT found.id FROM unnest(${list("state", "text[]")}, ${list("type", "text[]")}, ${list("share", "bigint[]")})
    AS part (state, type, share), LATERAL (${ids}) AS found ORDER BY found.id DESC LIMIT ${bind(limit, "bigint")}`;
}

const apart = (kind: string, what: string): string =>
  `(SELECT ${what} FROM stepwell.payloads WHERE job_id = jobs.id AND kind = '${kind}')`;
const BY_IDS = "FROM stepwell.jobs WHERE id = ANY ($1::uuid[])";

const DETAILS = `SELECT id, type, version, state, queue, started_at AS "startedAt", finished_at AS "finishedAt",
    ${WAITING_FOR} AS "waitingFor", retried_as AS "retriedAs", fingerprint,
    CASE short_input WHEN '' THEN ${apart("input", "octet_length(value)")} END AS "inputLength",
    CASE outcome WHEN '' THEN ${apart("outcome", "octet_length(value)")} ELSE octet_length(outcome) END AS "errorLength"
  ${BY_IDS}`;

/** Serves one scan. */
export class PostgresScan implements ScanSource {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  counts(): Promise<JobCount[]> {
    return selectCounts(this.#sql);
  }

  async boundary(walk: Walk, conditions: Conditions): Promise<string | undefined> {
    const query = statement((bind) =>
      merged(walk, `${entries(walk, conditions, bind)} OFFSET part.share - 1 LIMIT 1`, 1, bind),
    );
    return (await this.#sql.column<string>(...query))[0];
  }

  candidates(walk: Walk, conditions: Conditions, limit: number): Promise<string[]> {
    const query = statement((bind) => {
      const isMatch =
        walk.by === "tag"
          ? `(SELECT ${matches({ ...conditions, tag: undefined }, bind)} FROM stepwell.jobs AS jobs WHERE jobs.id = walked.id)`
          : matches(conditions, bind);
      // The filter keeps the walk's order. Asking for that again would have the server finish the walk and sort.
      const ids = `SELECT id FROM (${entries(walk, conditions, bind)} LIMIT part.share) AS ${walk.by === "tag" ? "walked" : "jobs"}
        WHERE id >= ${bind(conditions.floor, "uuid")} AND ${isMatch} LIMIT ${bind(limit, "bigint")}`;
      return merged(walk, ids, limit, bind);
    });
    return this.#sql.column(...query);
  }

  failedSince(time: number, limit: number): Promise<string[]> {
    const query =
      "SELECT id FROM stepwell.jobs WHERE state = 'failed' AND finished_at >= $1 ORDER BY finished_at LIMIT $2";
    return this.#sql.column(query, time, limit);
  }

  details(ids: string[]): Promise<Details[]> {
    return this.#sql.all(DETAILS, ids);
  }

  errors(ids: string[]): Promise<{ id: string; error: string }[]> {
    const error = `CASE outcome WHEN '' THEN ${apart("outcome", "value")} ELSE outcome END`;
    return this.#sql.all(`SELECT id, ${error} AS error ${BY_IDS}`, ids);
  }

  withText(ids: string[], needles: [string, string]): Promise<string[]> {
    const query = statement(
      (bind) => `SELECT job_id FROM stepwell.payloads
        WHERE job_id = ANY (${bind(ids, "uuid[]")}) AND CASE kind WHEN 'input' THEN ${hasText("value", needles, bind)} END`,
    );
    return this.#sql.column(...query);
  }
}

/** Gives one page of matching jobs, as `StoreReader.jobs` describes. It needs one snapshot. */
export async function listJobs(sql: Sql, query: ScanQuery): Promise<JobList> {
  const scan = await scanJobs(new PostgresScan(sql), query);
  if (scan.ids.length === 0) return toList(scan, []);
  const rows = await selectWholeJobs(
    sql,
    `FROM stepwell.jobs WHERE id = ANY (ARRAY(
       SELECT id FROM (
         SELECT id, sum(length) OVER (ORDER BY id DESC) - length AS before FROM (
           SELECT id, octet_length(short_input) + coalesce(octet_length(outcome), 0) + coalesce(octet_length(progress), 0)
             + (SELECT coalesce(sum(octet_length(value)), 0) FROM stepwell.payloads WHERE job_id = id) AS length
           ${BY_IDS} OFFSET 0
         ) AS measured
       ) AS summed WHERE before <= ${READ_LENGTH}
     ))`,
    scan.ids,
  );
  return toList(
    scan,
    rows.sort((a, b) => (a.id < b.id ? 1 : -1)),
  );
}

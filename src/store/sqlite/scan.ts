// The queries behind a scan (see ../scan.ts) and a list of jobs on SQLite.

import type { JobRow } from "../../model/job.js";
import { STORED_APART } from "../../model/payload.js";
import { jsonOf } from "../../model/value.js";
import type { JobList, ScanQuery } from "../reader.js";
import {
  type Conditions,
  type Details,
  isCounted,
  type ScanSource,
  scanJobs,
  toList,
  type Walk,
} from "../scan.js";
import { type JobCount, READ_LENGTH } from "../store.js";
import { selectJobs, WAITING_FOR, withPayloads } from "./job-rows.js";
import { keyLabel, LABEL_TABLES, tagLabel } from "./labels.js";
import { selectCounts } from "./lookups.js";
import { StagingLog } from "./staging-log.js";
import { LIST, type Statements } from "./statements.js";

/** What follows a tab is no part of a value's JSON: see model/value.ts. */
const hasText = (value: string): string => {
  const has = (needle: string): string =>
    `instr(${value}, ${needle}) AND instr(${value}, ${needle}) < instr(${value} || char(9), char(9))`;
  return `(${has("@needle")} OR @otherNeedle <> @needle AND ${has("@otherNeedle")})`;
};

// One text for every filter, since each text stays prepared for good.
const MATCHES = Object.entries({
  states: "instr(@states, state)",
  type: "type = @type",
  key: "key = @key",
  parent: "parent_id = @parent",
  createdAfter: "created_at >= @createdAfter",
  createdBefore: "created_at < @createdBefore",
  finishedAfter: "finished_at >= @finishedAfter",
  finishedBefore: "finished_at < @finishedBefore",
  version: "abs(version) = @version",
  root: "(parent_id IS NULL) = @root",
  retried: "(retried_as IS NOT NULL) = @retried",
  fingerprint: "coalesce(fingerprint, @fingerprint) = @fingerprint",
  needle: `input = '' OR ${hasText("input")}`,
  tag: LABEL_TABLES.map((table) => `EXISTS (SELECT 1 FROM ${table} WHERE label = @tag AND job_id = id)`).join(
    " OR ",
  ),
})
  .map(([name, condition]) => `(@${name} IS NULL OR ${condition})`)
  .join(" AND ");

/** For each walk but those by label: its index, with the entries in question. */
const INDEXES = {
  id: "jobs INDEXED BY jobs_by_id WHERE true",
  list: "jobs INDEXED BY jobs_by_id WHERE id IN (SELECT value FROM json_each(@ids))",
  parent: "jobs INDEXED BY jobs_by_parent WHERE parent_id = @parent",
  state: "jobs INDEXED BY jobs_by_state WHERE state = @pairState AND type = @pairType",
};

/** One range of an index. */
interface Part {
  /** For `FROM`: the index's entries, and those with their jobs. */
  entries: string;
  rows: string;
  /** The column that has their ids. */
  id: string;
  /** The named parameters. */
  values: object;
}

const apart = (kind: string, what: string): string =>
  `(SELECT ${what} FROM payloads WHERE job_id = id AND kind = '${kind}')`;

const DETAILS = `SELECT id, type, version, state, queue, started_at AS startedAt, finished_at AS finishedAt,
    ${WAITING_FOR} AS waitingFor, retried_as AS retriedAs, fingerprint,
    iif(input = '', ${apart("input", "octet_length(value)")}, NULL) AS inputLength,
    iif(outcome = '', ${apart("outcome", "octet_length(value)")}, octet_length(outcome)) AS errorLength
  FROM jobs WHERE id IN ${LIST}`;

/** Gives the parts of a walk. Those of a label may overlap. */
function partsOf(walk: Walk, conditions: Conditions): Part[] {
  const { id, state, tag, needles, root, retried, ...rest } = conditions;
  const given = {
    ...rest,
    tag: tag && tagLabel(tag),
    ids: id && JSON.stringify(id),
    states: state?.join(),
    needle: needles?.[0],
    otherNeedle: needles?.[1],
    root: root === undefined ? null : Number(root),
    retried: retried === undefined ? null : Number(retried),
  };
  const values = { ...NO_VALUES, ...given };
  if (walk.by === "key" || walk.by === "tag") {
    const label = walk.by === "key" ? keyLabel(conditions.key ?? "") : given.tag;
    return LABEL_TABLES.map((table) => ({
      entries: `${table} AS labelled WHERE labelled.label = @label`,
      rows: `${table} AS labelled CROSS JOIN jobs ON id = labelled.job_id WHERE labelled.label = @label`,
      id: "labelled.job_id",
      values: { ...values, label, share: walk.share },
    }));
  }
  const index = { entries: INDEXES[walk.by], rows: INDEXES[walk.by], id: "id" };
  if (walk.by !== "state") return [{ ...index, values: { ...values, share: walk.share } }];
  return walk.pairs.map(({ state, type, share }) => ({
    ...index,
    values: { ...values, pairState: state, pairType: type, share },
  }));
}

const NO_VALUES = Object.fromEntries(Array.from(MATCHES.matchAll(/@(\w+)/g), ([, name]) => [name, null]));

/** A staged job is running or waiting. */
function matchesStaged(row: JobRow, conditions: Conditions): boolean {
  const {
    id,
    key,
    tag,
    parent,
    root,
    needles,
    createdAfter = -Infinity,
    createdBefore = Infinity,
  } = conditions;
  return (
    (!key || row.key === key) &&
    (!tag || row.options?.tags?.includes(tag) === true) &&
    (!parent || row.parentId === parent) &&
    (root === undefined || root === (row.parentId === null)) &&
    isCounted(conditions, { ...row, count: 1 }) &&
    (id?.includes(row.id) ?? true) &&
    row.id >= conditions.floor &&
    row.id < conditions.before &&
    row.createdAt >= createdAfter &&
    row.createdAt < createdBefore &&
    (!needles || row.input === STORED_APART || needles.some((needle) => jsonOf(row.input).includes(needle)))
  );
}

/** Serves one scan, staged jobs included. */
export class SqliteScan implements ScanSource {
  /** The staged jobs among its candidates. */
  readonly staged = new Map<string, JobRow>();
  readonly log: StagingLog;
  readonly #sql: Statements;

  constructor(sql: Statements) {
    this.#sql = sql;
    this.log = new StagingLog(sql);
  }

  async counts(): Promise<JobCount[]> {
    return selectCounts(this.#sql);
  }

  async boundary(walk: Walk, conditions: Conditions): Promise<string | undefined> {
    const query = ({
      entries,
      id,
    }: Part): string => `SELECT ${id} FROM ${entries} AND ${id} < @before AND ${id} >= @floor
      ORDER BY ${id} DESC LIMIT 1 OFFSET @share - 1`;
    return partsOf(walk, conditions)
      .flatMap((part) => this.#sql.column<string>(query(part), part.values))
      .sort()
      .at(-1);
  }

  async candidates(walk: Walk, conditions: Conditions, limit: number): Promise<string[]> {
    const query = ({
      rows,
      id,
    }: Part): string => `SELECT id FROM ${rows} AND ${id} < @before AND ${id} >= @floor AND ${MATCHES}
      ORDER BY ${id} DESC LIMIT @limit`;
    const ids = partsOf(walk, conditions).flatMap((part) =>
      this.#sql.column<string>(query(part), { ...part.values, limit }),
    );
    if (conditions.state?.some((state) => state === "running" || state === "waiting") ?? true) {
      for (const row of this.log.jobsWithoutRow()) {
        if (!matchesStaged(row, conditions)) continue;
        this.staged.set(row.id, row);
        ids.push(row.id);
      }
    }
    return [...new Set(ids)].sort().reverse().slice(0, limit);
  }

  async failedSince(time: number, limit: number): Promise<string[]> {
    const query =
      "SELECT id FROM jobs INDEXED BY jobs_by_failure WHERE state = 'failed' AND finished_at >= ? LIMIT ?";
    return this.#sql.column(query, time, limit);
  }

  async details(ids: string[]): Promise<Details[]> {
    const staged = ids.flatMap((id) => this.staged.get(id) ?? []);
    return [
      ...this.#sql.all<Details>(DETAILS, JSON.stringify(ids)),
      ...staged.map((row) => ({
        ...row,
        inputLength: row.input === STORED_APART ? row.size : null,
        errorLength: null,
      })),
    ];
  }

  async errors(ids: string[]): Promise<{ id: string; error: string }[]> {
    const query = `SELECT id, iif(outcome = '', ${apart("outcome", "value")}, outcome) AS error FROM jobs WHERE id IN ${LIST}`;
    return this.#sql.all(query, JSON.stringify(ids));
  }

  async withText(ids: string[], [needle, otherNeedle]: [string, string]): Promise<string[]> {
    const query = `SELECT job_id FROM payloads WHERE job_id IN ${LIST} AND kind = 'input' AND ${hasText("value")}`;
    return this.#sql.column(query, JSON.stringify(ids), { needle, otherNeedle });
  }
}

/** Gives one page of matching jobs, as `StoreReader.jobs` describes. It needs one snapshot. */
export async function listJobs(sql: Statements, query: ScanQuery): Promise<JobList> {
  const source = new SqliteScan(sql);
  const scan = await scanJobs(source, query);
  const stored = selectJobs(sql, `WHERE id IN ${LIST}`, JSON.stringify(scan.ids));
  source.log.addEvents(stored);
  const byId = new Map(stored.map((row) => [row.id, row]));
  const rows: JobRow[] = [];
  let length = 0;
  for (const id of scan.ids) {
    if (length > READ_LENGTH) break;
    const narrow = source.staged.get(id) ?? byId.get(id);
    if (!narrow) continue;
    const row = withPayloads(sql, narrow);
    rows.push(row);
    length += row.input.length + (row.outcome?.length ?? 0) + (row.progress?.length ?? 0);
  }
  return toList(scan, rows);
}

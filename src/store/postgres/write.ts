// Writes a commit's changes, with one statement for each kind of change, however many rows it has.

import type { Lane } from "../../model/job.js";
import type { Payload } from "../../model/payload.js";
import type {
  Changes,
  IdempotencyRecord,
  InboxEntry,
  JobCount,
  Page,
  Starts,
  StoredRecord,
} from "../store.js";
import { distinctHolders } from "../store.js";
import { ColumnArrays } from "./column-arrays.js";
import type { Sql } from "./connection.js";
import { insertJobs, updateJobs } from "./job-rows.js";
import { LANE } from "./queues.js";

type Statement<Item> = (sql: Sql, items: Item[]) => Promise<unknown> | undefined;

/**
 * The statement is prepared, so its plan may be one for an empty table. A join would then walk the whole table. So rows are
 * looked up in a subquery for each, and changed by their `ctid`.
 */
function statement<Item>(
  batch: ColumnArrays<Item>,
  text: (batch: ColumnArrays<Item>) => string,
): Statement<Item> {
  const query = text(batch);
  return (sql, items) => (items.length > 0 ? sql.prepared(query, ...batch.values(items)) : undefined);
}

const insertTags = statement(
  new ColumnArrays<[string, string]>({ job_id: ["uuid", ([id]) => id], tag: ["text", ([, tag]) => tag] }),
  (batch) => batch.insertInto("tags"),
);

const pages = new ColumnArrays<Page>({
  job_id: ["uuid", ({ jobId }) => jobId],
  last_seq: ["bigint", ({ lastSeq }) => lastSeq],
  lines: ["text", ({ lines }) => lines],
});
const insertPages = statement(pages, (batch) => batch.insertInto("pages"));
const insertStreamPages = statement(pages, (batch) => batch.insertInto("stream_pages"));

const deleteStreams = statement(
  new ColumnArrays<Changes["deletedStreams"][number]>({
    job_id: ["uuid", ({ jobId }) => jobId],
    up_to: ["bigint", ({ upTo }) => upTo],
  }),
  ({ from }) => `DELETE FROM stepwell.stream_pages WHERE ctid = ANY (ARRAY(
    SELECT unnest(ARRAY(SELECT ctid FROM stepwell.stream_pages WHERE job_id = given.job_id AND last_seq <= given.up_to)) FROM ${from}))`,
);

const putPayloads = statement(
  new ColumnArrays<Payload>({
    job_id: ["uuid", ({ jobId }) => jobId],
    kind: ["text", ({ kind }) => kind],
    value: ["text", ({ value }) => value],
  }),
  (batch) =>
    `${batch.insertInto("payloads")} ON CONFLICT (job_id, kind) DO UPDATE SET value = excluded.value`,
);

const putLanes = statement(
  new ColumnArrays<Changes["lanes"][number]>({
    ...LANE,
    waiting_for: ["text", ({ waitingFor }) => waitingFor],
    checked_with: ["text", ({ checkedWith }) => checkedWith],
  }),
  (batch) => `${batch.insertInto("lanes")}
    ON CONFLICT (type, key) DO UPDATE SET waiting_for = excluded.waiting_for, checked_with = excluded.checked_with`,
);

const deleteLanes = statement(
  new ColumnArrays<Lane>(LANE),
  ({ from }) => `DELETE FROM stepwell.lanes WHERE ctid = ANY (ARRAY(
    SELECT (SELECT ctid FROM stepwell.lanes WHERE type = given.type AND key = given.key) FROM ${from}))`,
);

const insertStarts = statement(
  new ColumnArrays<Starts>({
    type: ["text", ({ type }) => type],
    key: ["text", ({ key }) => key],
    expires_at: ["float8", ({ expiresAt }) => expiresAt],
    count: ["bigint", ({ count }) => count],
  }),
  (batch) => batch.insertInto("starts"),
);

const insertInbox = statement(
  new ColumnArrays<InboxEntry>({
    job_id: ["uuid", ({ jobId }) => jobId],
    letter: ["text", ({ message }) => JSON.stringify(message)],
  }),
  (batch) => batch.insertInto("letters"),
);

const insertIdempotencyKeys = statement(
  new ColumnArrays<IdempotencyRecord>({
    key: ["text", ({ key }) => key],
    fingerprint: ["text", ({ fingerprint }) => fingerprint],
    job_ids: ["text", ({ jobIds }) => JSON.stringify(jobIds)],
    holders: ["bigint", (record) => distinctHolders(record).length],
  }),
  (batch) => batch.insertInto("idempotency_keys"),
);

const insertHolders = statement(
  new ColumnArrays<[string, string]>({ job_id: ["uuid", ([id]) => id], key: ["text", ([, key]) => key] }),
  (batch) => batch.insertInto("idempotency_holders"),
);

const putRecords = statement(
  new ColumnArrays<StoredRecord>({
    kind: ["text", ({ kind }) => kind],
    name: ["text", ({ name }) => name],
    due_at: ["float8", ({ dueAt }) => dueAt],
    value: ["text", ({ value }) => value],
  }),
  ({ names, from }) => `INSERT INTO stepwell.records (${names})
    SELECT DISTINCT ON (kind, name) ${names} FROM ${from} ORDER BY kind, name, ordinal DESC
    ON CONFLICT (kind, name) DO UPDATE SET due_at = excluded.due_at, value = excluded.value`,
);

const deleteRecords = statement(
  new ColumnArrays<Changes["deletedRecords"][number]>({
    kind: ["text", ({ kind }) => kind],
    name: ["text", ({ name }) => name],
  }),
  ({ from }) =>
    `DELETE FROM stepwell.records WHERE ctid = ANY (ARRAY(
    SELECT (SELECT ctid FROM stepwell.records WHERE kind = given.kind AND name = given.name) FROM ${from}))`,
);

const counts = new ColumnArrays<JobCount>({
  type: ["text", ({ type }) => type],
  version: ["bigint", ({ version }) => version],
  state: ["text", ({ state }) => state],
  count: ["bigint", ({ count }) => count],
});

// The counts are sorted so that two nodes which share a slot, as is rare, cannot deadlock.
const CONCLUDE = `WITH node AS (
    UPDATE stepwell.nodes SET last_commit = coalesce($6, last_commit) WHERE id = $5 RETURNING slot
  ) INSERT INTO stepwell.counts (${counts.names}, slot)
  SELECT ${counts.names}, coalesce((SELECT slot FROM node), 0) FROM ${counts.from} ORDER BY type, version, state
  ON CONFLICT (type, version, state, slot) DO UPDATE SET count = counts.count + excluded.count`;

/** Stores the commit's number, if it has one, and adds to the job counts in the node's slot. */
export async function conclude(
  sql: Sql,
  node: string,
  number: number | undefined,
  added: JobCount[],
): Promise<void> {
  if (number !== undefined || added.length > 0)
    await sql.prepared(CONCLUDE, ...counts.values(added), node, number);
}

/** Deletes jobs, with all that belongs to them. */
export async function deleteJobs(sql: Sql, ids: string[], lockRecords: () => Promise<void>): Promise<void> {
  // A key goes at once if these are all the jobs that hold it.
  const shared = await sql.all<{ key: string; count: number }>(
    `WITH jobs AS (DELETE FROM stepwell.jobs WHERE id = ANY ($1::uuid[])),
       payloads AS (DELETE FROM stepwell.payloads WHERE job_id = ANY ($1)),
       pages AS (DELETE FROM stepwell.pages WHERE job_id = ANY ($1)),
       tags AS (DELETE FROM stepwell.tags WHERE job_id = ANY ($1)),
       letters AS (DELETE FROM stepwell.letters WHERE job_id = ANY ($1)),
       holders AS (DELETE FROM stepwell.idempotency_holders WHERE job_id = ANY ($1) RETURNING key),
       released AS MATERIALIZED (
         SELECT key, count, count = (SELECT holders FROM stepwell.idempotency_keys WHERE key = counted.key) AS is_last
         FROM (SELECT key, count(*) FROM holders GROUP BY key) AS counted
       ),
       keys AS (DELETE FROM stepwell.idempotency_keys WHERE key = ANY (ARRAY(SELECT key FROM released WHERE is_last)))
     SELECT key, count FROM released WHERE NOT is_last`,
    ids,
  );
  if (shared.length === 0) return;
  // Other nodes may be deleting the other holders, and would lock these rows in another order.
  await lockRecords();
  const keys = shared.map(({ key }) => key);
  await Promise.all([
    sql.all(
      `UPDATE stepwell.idempotency_keys SET holders = holders - ($2::bigint[])[array_position($1::text[], key)]
       WHERE key = ANY ($1::text[])`,
      ...[keys, shared.map(({ count }) => count)],
    ),
    sql.all("DELETE FROM stepwell.idempotency_keys WHERE key = ANY ($1) AND holders <= 0", keys),
  ]);
}

/**
 * Sends all statements at once, but for the counts and the history, which wait for the end of the transaction, and for
 * the deletion of jobs. If any cannot be sent, it throws and does not reject.
 */
export function write(sql: Sql, changes: Changes, lockRecords: () => Promise<void>): Promise<unknown> {
  const tags = changes.inserts.flatMap(
    ({ id, options }) => options?.tags?.map((tag): [string, string] => [id, tag]) ?? [],
  );
  const holders = changes.idempotencyKeys.flatMap((record) =>
    distinctHolders(record).map((id): [string, string] => [id, record.key]),
  );
  return Promise.all([
    insertJobs(sql, changes.inserts),
    updateJobs(sql, changes.updates),
    insertTags(sql, tags),
    putLanes(sql, changes.lanes),
    deleteLanes(sql, changes.deletedLanes),
    insertStarts(sql, changes.starts),
    insertInbox(sql, changes.inbox),
    insertIdempotencyKeys(sql, changes.idempotencyKeys),
    insertHolders(sql, holders),
    changes.records.length + changes.deletedRecords.length > 0 && lockRecords(),
    insertPages(sql, changes.pages),
    insertStreamPages(sql, changes.streamPages),
    deleteStreams(sql, changes.deletedStreams),
    putPayloads(sql, changes.payloads),
    putRecords(sql, changes.records),
    deleteRecords(sql, changes.deletedRecords),
  ]);
}

// Reads everything in a store, as changes that make an empty store a copy of it.

import { type Changes, noChanges, READ_LENGTH } from "../store.js";
import type { Permit, TicketChanges } from "../tickets.js";
import { selectJobs } from "./job-rows.js";
import { selectCounts } from "./lookups.js";
import { StagingLog } from "./staging-log.js";
import { LIST, type Statements } from "./statements.js";

const BATCH = 2000;

/** Reads a table in batches that are bounded in rows and in text. `length` is SQL for the length of a row's text. */
function* batches<Row>(sql: Statements, table: string, columns: string, length = "0"): Generator<Row[]> {
  const query = `SELECT ${columns}, ${length} AS textLength FROM ${table}`;
  let batch: Row[] = [];
  let total = 0;
  for (const row of sql.iterate<Row & { textLength: number }>(query)) {
    batch.push(row);
    total += row.textLength;
    if (batch.length < BATCH && total < READ_LENGTH) continue;
    yield batch;
    batch = [];
    total = 0;
  }
  yield batch;
}

type Item<Kind extends keyof Changes> = Changes[Kind][number];

/** Gives the store's contents in batches. Jobs come first, since the rest refers to them. */
export function* dump(sql: Statements): Generator<Changes> {
  const only = (changes: Partial<Changes>): Changes => ({ ...noChanges(), ...changes });
  const log = new StagingLog(sql);

  for (const jobs of batches<{ id: string }>(sql, "jobs ORDER BY id", "id")) {
    const inserts = selectJobs(sql, `WHERE id IN ${LIST}`, JSON.stringify(jobs.map(({ id }) => id)));
    log.addEvents(inserts);
    yield only({ inserts });
  }
  yield only({ inserts: log.jobsWithoutRow() });
  const page = "job_id AS jobId, last_seq AS lastSeq, lines";
  for (const pages of batches<Item<"pages">>(sql, "pages", page, "length(lines)")) yield only({ pages });
  for (const streamPages of batches<Item<"pages">>(sql, "stream_pages", page, "length(lines)"))
    yield only({ streamPages });

  const payload = "job_id AS jobId, kind, value";
  for (const payloads of batches<Item<"payloads">>(sql, "payloads", payload, "length(value)"))
    yield only({ payloads });

  const lane = "type, key, waiting_for AS waitingFor, checked_with AS checkedWith";
  for (const lanes of batches<Item<"lanes">>(sql, "lanes", lane)) yield only({ lanes });

  const start = "type, key, expires_at AS expiresAt, count";
  for (const starts of batches<Item<"starts">>(sql, "starts", start)) yield only({ starts });

  const record = "kind, name, due_at AS dueAt, value";
  // A check of the disk's space leaves its probe behind if the disk fills up before the probe is deleted.
  const realRecords = "records WHERE kind <> 'probe'";
  for (const records of batches<Item<"records">>(sql, realRecords, record, "length(value)"))
    yield only({ records });

  type InboxRow = Record<"jobId" | "letter", string>;
  for (const rows of batches<InboxRow>(
    sql,
    "letters ORDER BY number",
    "job_id AS jobId, letter",
    "length(letter)",
  )) {
    yield only({ inbox: rows.map(({ jobId, letter }) => ({ jobId, message: JSON.parse(letter) })) });
  }
  type Key = Record<"key" | "fingerprint" | "ids" | "holders", string>;
  for (const rows of batches<Key>(
    sql,
    "idempotency_keys AS keys",
    `key, fingerprint, job_ids AS ids, (
      SELECT json_group_array(job_id) FROM idempotency_holders
      WHERE job_id IN (SELECT value FROM json_each(job_ids)) AND number = keys.number
    ) AS holders`,
    "length(job_ids)",
  )) {
    yield only({
      idempotencyKeys: rows.map(({ key, fingerprint, ids, holders }) => ({
        key,
        fingerprint,
        jobIds: JSON.parse(ids),
        holders: JSON.parse(holders),
      })),
    });
  }
  for (const history of batches<Item<"history">>(sql, "history", "*")) yield only({ history });
  yield only({ counts: selectCounts(sql) });
}

/** Gives the store's tickets and permits in batches. */
export function* dumpTickets(sql: Statements): Generator<TicketChanges> {
  const none = { tickets: [], deleted: [], endedPermits: [], permits: [] };
  type Row = { details: string } & Record<"input" | "checkpoint", string | null>;
  const length = "coalesce(length(input), 0) + coalesce(length(checkpoint), 0)";
  for (const rows of batches<Row>(sql, "tickets", "details, input, checkpoint", length)) {
    const tickets = rows.map(({ details, input, checkpoint }) => ({
      ticket: JSON.parse(details),
      values: { input: input ?? undefined, checkpoint: checkpoint ?? undefined },
    }));
    yield { ...none, tickets };
  }
  for (const permits of batches<Permit>(
    sql,
    "permits",
    "name, key, kind, cost, ticket, expires_at AS expiresAt",
  ))
    yield { ...none, permits };
}

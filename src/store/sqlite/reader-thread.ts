// A helper thread that serves reads from a connection of its own, so that a slow one delays no commit.

import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../model/errors.js";
import type { EventSlice } from "../reader.js";
import { scanJobs } from "../scan.js";
import { SLICE_LENGTH } from "../store.js";
import { selectBacklog } from "./backlog.js";
import { connect } from "./connect.js";
import { selectHistory } from "./history.js";
import { withPayloads } from "./job-rows.js";
import { selectCounts, selectRecords, selectStreamLines } from "./lookups.js";
import type { ReadRequest, ReadResponse, Reads } from "./reader.js";
import { listJobs, SqliteScan } from "./scan.js";
import { readJob } from "./staging-log.js";
import { Statements } from "./statements.js";
import { summarizeTickets } from "./tickets.js";

const database = connect(String(workerData), { readonly: true, fileMustExist: true });
// Reads are scattered, and the system caches the file anyway.
database.pragma("cache_size = -2000");
const sql = new Statements(database);

function events(id: string, after: number): EventSlice | undefined {
  const job = readJob(sql, id);
  if (!job) return undefined;
  const slice = { state: job.state, lastSeq: job.lastSeq, lines: "" };
  const pages =
    "SELECT lines, last_seq AS lastSeq FROM pages WHERE job_id = ? AND last_seq > ? ORDER BY last_seq LIMIT 1";
  const pageAfter = (seq: number): { lines: string; lastSeq: number } | undefined => sql.get(pages, id, seq);
  for (let page = pageAfter(after); page; page = pageAfter(page.lastSeq)) {
    slice.lines += page.lines;
    if (slice.lines.length > SLICE_LENGTH) return slice;
  }
  return { ...slice, lines: slice.lines + job.tail };
}

function stream(id: string, after: number): EventSlice | undefined {
  const job = readJob(sql, id);
  return (
    job && { state: job.state, lastSeq: job.stream?.lastSeq ?? 0, lines: selectStreamLines(sql, id, after) }
  );
}

const reads: Reads = {
  job: (id) => {
    const row = readJob(sql, id);
    return row && withPayloads(sql, row);
  },
  scan: (query) => scanJobs(new SqliteScan(sql), query),
  jobs: (query) => listJobs(sql, query),
  errors: (ids) => new SqliteScan(sql).errors(ids),
  history: (range) => selectHistory(sql, range),
  events,
  stream,
  backlog: () => selectBacklog(sql),
  tickets: (now) => summarizeTickets(sql, now),
  counts: () => selectCounts(sql),
  records: (kind, names) => selectRecords(sql, kind, { names }),
};

/** Reads in a transaction, so that several statements see one snapshot. */
async function read({ method, values }: ReadRequest): Promise<unknown> {
  sql.run("BEGIN");
  try {
    return await Reflect.apply(reads[method], reads, values);
  } finally {
    if (database.inTransaction) sql.run("ROLLBACK");
  }
}

async function respond(request: ReadRequest | "close"): Promise<void> {
  if (request === "close") {
    database.close();
    parentPort?.close();
    return;
  }
  try {
    parentPort?.postMessage({ result: await read(request) } satisfies ReadResponse);
  } catch (error) {
    parentPort?.postMessage({ error: messageOf(error) } satisfies ReadResponse);
  }
}

// Some reads are asynchronous in form, and their transactions must not overlap.
let last = Promise.resolve();
parentPort?.on("message", (request: ReadRequest | "close") => {
  last = last.then(() => respond(request));
});

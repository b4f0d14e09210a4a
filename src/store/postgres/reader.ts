import pg from "pg";
import { StepwellError } from "../../model/errors.js";
import type { HistoryRange, HistoryRow } from "../../model/history.js";
import type { JobRow } from "../../model/job.js";
import type { Backlog } from "../backlog.js";
import type { LiveNode } from "../cluster.js";
import type { EventSlice, JobList, Scan, ScanQuery, StoreReader } from "../reader.js";
import { isSearch } from "../reader.js";
import { scanJobs } from "../scan.js";
import { SearchQueue } from "../search-queue.js";
import type * as Contract from "../store.js";
import { SLICE_LENGTH } from "../store.js";
import type { TicketSummary } from "../tickets.js";
import { parseAddress } from "./address.js";
import { selectBacklog } from "./backlog.js";
import { clientConfig, LOCK_LIMIT_MS, PLAN_BY_INDEX, reasonOf, Sql } from "./connection.js";
import { selectHistory } from "./history.js";
import { selectWholeJobs } from "./job-rows.js";
import { selectCounts, selectNodes, selectRecords } from "./lookups.js";
import { listJobs, PostgresScan } from "./scan.js";
import { STREAM_LINES, STREAM_SEQ } from "./streams.js";
import { readSubmissions } from "./submissions.js";
import { summarizeTickets } from "./tickets.js";

const CONNECTIONS = 4;
const READ_LIMIT_MS = 30_000;
/** Beginning waits for nothing, so a connection that takes this long over it has gone silent while it was idle. */
const BEGIN_LIMIT_MS = 5000;
const MAX_PAGES = 256;

// The server ends a read that takes too long. The pool's own, longer limit is for a connection that has gone silent.
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
  SELECT ${PLAN_BY_INDEX}, set_config('lock_timeout', '${LOCK_LIMIT_MS}', true),
    set_config('statement_timeout', '${READ_LIMIT_MS}', true),
    set_config('idle_in_transaction_session_timeout', '${READ_LIMIT_MS}', true)`;

// The tail is added only if no page was left out.
const EVENTS = `SELECT state, last_seq AS "lastSeq",
    paged.lines || CASE WHEN paged.is_whole THEN tail ELSE '' END AS lines
  FROM stepwell.jobs, (
    SELECT coalesce(string_agg(lines, '' ORDER BY last_seq) FILTER (WHERE before <= ${SLICE_LENGTH}), '') AS lines,
      count(*) < ${MAX_PAGES} AND coalesce(max(before), 0) <= ${SLICE_LENGTH} AS is_whole
    FROM (
      SELECT last_seq, lines, sum(octet_length(lines)) OVER (ORDER BY last_seq) - octet_length(lines) AS before
      FROM stepwell.pages WHERE job_id = $1 AND last_seq > $2 ORDER BY last_seq LIMIT ${MAX_PAGES}
    ) AS next_pages
  ) AS paged WHERE id = $1`;

const STREAM = `SELECT state, ${STREAM_SEQ} AS "lastSeq", (${STREAM_LINES}) AS lines FROM stepwell.jobs WHERE id = $1`;

/** Ends the client's transaction and gives it back to the pool at once. The next read's statements follow in order. */
function release(client: pg.PoolClient): void {
  // If this fails the connection has broken, and the pool drops it.
  client.query("ROLLBACK").catch(() => {});
  client.release();
}

/** Serves the HTTP thread's reads from a small pool of connections. A read that fails throws `unavailable`. */
export class PostgresReader implements StoreReader {
  readonly submissions = readSubmissions((query) => this.#read(query));
  readonly #pool: pg.Pool;
  readonly #schema: string;
  readonly #searches = new SearchQueue();

  constructor(location: string) {
    const address = parseAddress(location);
    this.#schema = address.schema;
    this.#pool = new pg.Pool({
      ...clientConfig(address),
      max: CONNECTIONS,
      query_timeout: READ_LIMIT_MS + LOCK_LIMIT_MS,
    });
    // A broken connection fails its read and leaves the pool. With no listener, its error would end the process.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  async job(id: string): Promise<JobRow | undefined> {
    return (await this.#read((sql) => selectWholeJobs(sql, "FROM stepwell.jobs WHERE id = $1", id)))[0];
  }

  jobs(query: ScanQuery): Promise<JobList> {
    const list = (sql: Sql): Promise<JobList> => listJobs(sql, query);
    return isSearch(query) ? this.#search(list) : this.#read(list);
  }

  scan(query: ScanQuery): Promise<Scan> {
    return this.#search((sql) => scanJobs(new PostgresScan(sql), query));
  }

  errors(ids: string[]): Promise<{ id: string; error: string }[]> {
    return this.#search((sql) => new PostgresScan(sql).errors(ids));
  }

  history(range: HistoryRange): Promise<HistoryRow[]> {
    return this.#search((sql) => selectHistory(sql, range));
  }

  async events(id: string, after: number): Promise<EventSlice | undefined> {
    return (await this.#read((sql) => sql.all<EventSlice>(EVENTS, id, after)))[0];
  }

  async stream(id: string, after: number): Promise<EventSlice | undefined> {
    return (await this.#read((sql) => sql.all<EventSlice>(STREAM, id, after)))[0];
  }

  counts(): Promise<Contract.JobCount[]> {
    return this.#read(selectCounts);
  }

  records(kind: Contract.RecordKind, names?: string[]): Promise<Contract.StoredRecord[]> {
    return this.#read((sql) => selectRecords(sql, kind, { names }));
  }

  backlog(): Promise<Backlog> {
    return this.#read(selectBacklog);
  }

  tickets(now: number): Promise<TicketSummary> {
    return this.#read((sql) => summarizeTickets(sql, now));
  }

  nodes(): Promise<LiveNode[]> {
    return this.#read(selectNodes);
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }

  /** Searches take turns on one connection, and leave the others to quick look-ups. */
  #search<Result>(read: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#searches.run(() => this.#onSnapshot(read));
  }

  #read<Result>(read: (sql: Sql) => Promise<Result>): Promise<Result> {
    this.#searches.noteLookup();
    return this.#onSnapshot(read);
  }

  async #onSnapshot<Result>(read: (sql: Sql) => Promise<Result>): Promise<Result> {
    let client: pg.PoolClient | undefined;
    try {
      client = await this.#pool.connect();
      const begin = { text: BEGIN, query_timeout: BEGIN_LIMIT_MS };
      // Taking it for pooled is always safe, and no read is worth preparing.
      const sql = new Sql(client, this.#schema, true);
      const [, result] = await Promise.all([client.query(begin), read(sql)]);
      release(client);
      return result;
    } catch (error) {
      if (client && error instanceof pg.DatabaseError) release(client);
      else client?.release(true);
      throw new StepwellError(
        "unavailable",
        `The store cannot be read (${reasonOf(error)}); try again shortly.`,
      );
    }
  }
}

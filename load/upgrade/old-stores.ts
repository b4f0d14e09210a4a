// Builds stores in the formats of earlier releases. The schema comes from the released migrations, which never change.
// The rows follow those that test/release has recorded, and use none of today's encoders.
import { createHash, randomUUID } from "node:crypto";
import Database from "better-sqlite3";
import pg from "pg";
import { migrations as postgresMigrations } from "../../src/store/postgres/migrations.js";
import { migrations as sqliteMigrations } from "../../src/store/sqlite/migrations.js";
import { seededId } from "../finding/seed.js";

const BATCH = 5000;
const TYPE = "three-steps";
const SQLITE_APPLICATION_ID = 0x53747077;
/** Dates the jobs back by an hour, so that retention removes none of them. */
const FIRST_AT = Date.now() - 3_600_000;

type Row = Record<string, string | number>;

const createdAt = (n: number): number => FIRST_AT + Math.floor(n / 1000);

/** The id of the `n`th job. */
export const idOf = (n: number): string => seededId(n, createdAt(n));

/** The output of the `n`th job. One in ten is long, because a migration may store long values differently. */
export const outputOf = (n: number): string => `${n}`.padEnd(n % 10 === 0 ? 2000 : 20, ".");

function eventsOf(at: number, outcome: string): string[] {
  const step = (name: string): string =>
    `step\t":1:${name}"\t{"name":"${name}","kind":"task","state":"succeeded","attempt":1,"durationMs":1,"result":1}`;
  return [
    `submitted\t\t{"type":"${TYPE}","version":1}`,
    "started\t\t{}",
    ...["first", "second", "third"].map(step),
    `succeeded\t\t{"output":${outcome}}`,
  ].map((event, index) => `${index + 1}\t${at}\t${event}\n`);
}

/** The rows of one finished job, which has a key, a tag, an idempotency key and three steps. */
function rowsOf(n: number): [table: string, row: Row][] {
  const id = idOf(n);
  const at = createdAt(n);
  const tag = `tag-${n % 20}`;
  const idempotencyKey = `submit ${randomUUID()}`;
  const input = JSON.stringify({ n, text: "x".repeat(200) });
  const outcome = JSON.stringify(outputOf(n));
  const events = eventsOf(at, outcome);
  const tail = events.join("");
  const job = {
    id,
    type: TYPE,
    version: 1,
    key: `key-${n % 1000}`,
    priority: 0,
    state: "succeeded",
    turn: 0,
    epoch: 1,
    created_at: at,
    started_at: at,
    finished_at: at,
    last_seq: events.length,
    size: input.length + tail.length,
    options: JSON.stringify({ tags: [tag] }),
    input,
    tail,
    outcome,
  };
  const fingerprint = createHash("sha256").update(input).digest("base64url");
  return [
    ["jobs", job],
    ["tags", { tag, job_id: id }],
    ["idempotency_keys", { key: idempotencyKey, fingerprint, job_ids: JSON.stringify([id]) }],
    ["idempotency_holders", { key: idempotencyKey, job_id: id }],
  ];
}

/** Yields the rows of `count` jobs, a batch for one table at a time. */
function* batches(count: number): Generator<[table: string, rows: Row[]]> {
  for (let first = 0; first < count; first += BATCH) {
    const tables = new Map<string, Row[]>();
    for (let n = first; n < Math.min(first + BATCH, count); n++) {
      for (const [table, row] of rowsOf(n)) {
        if (!tables.get(table)?.push(row)) tables.set(table, [row]);
      }
    }
    yield* tables;
  }
}

/** Creates a SQLite store of this format, with `count` finished jobs. */
export function buildSqlite(path: string, format: number, count: number): void {
  const database = new Database(path);
  database.exec("PRAGMA journal_mode = OFF; PRAGMA cache_size = -500000; BEGIN");
  for (const migration of sqliteMigrations.slice(0, format)) database.exec(migration);
  for (const [table, rows] of batches(count)) {
    const columns = Object.keys(rows[0] ?? {});
    const values = columns.map((column) => `@${column}`);
    const insert = database.prepare(`INSERT INTO ${table} (${columns}) VALUES (${values})`);
    for (const row of rows) insert.run(row);
  }
  database.exec(`INSERT INTO counts VALUES ('${TYPE}', 1, 'succeeded', ${count});
    PRAGMA application_id = ${SQLITE_APPLICATION_ID}; PRAGMA user_version = ${format};
    COMMIT; PRAGMA journal_mode = WAL`);
  database.close();
}

/** Creates a PostgreSQL store of this format, with `count` finished jobs. */
export async function buildPostgres(url: string, format: number, count: number): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(`CREATE SCHEMA stepwell;
      CREATE TABLE stepwell.stepwell_format (format integer PRIMARY KEY);
      INSERT INTO stepwell.stepwell_format VALUES (${format})`);
    for (const migration of postgresMigrations.slice(0, format)) await client.query(migration);
    for (const [table, rows] of batches(count)) {
      await client.query(
        `INSERT INTO stepwell.${table} SELECT * FROM json_populate_recordset(NULL::stepwell.${table}, $1)`,
        [JSON.stringify(rows)],
      );
    }
    await client.query(`INSERT INTO stepwell.counts VALUES ('${TYPE}', 1, 'succeeded', 0, ${count})`);
    // A store that has been in use has had these done, and they must not run during the measurement.
    await client.query("VACUUM ANALYZE");
    await client.query("CHECKPOINT");
  } finally {
    await client.end();
  }
}

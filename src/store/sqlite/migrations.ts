// The SQLite schema, as a list of migrations. The table `letters` is the stored inbox of job messages. The table
// `notes` is the staging log, and the file that its migration calls notes.ts is staging-log.ts.
import type Database from "better-sqlite3";
import { keyHash } from "./idempotency-keys.js";

/** Migration N takes a file from format N − 1 to N. A released one is never edited: add the next. */
export const migrations: readonly string[] = [
  `
  CREATE TABLE jobs (
    id TEXT NOT NULL,
    type TEXT NOT NULL,
    version INTEGER NOT NULL,
    key TEXT,
    priority INTEGER NOT NULL,
    parent_id TEXT,
    created_at INTEGER NOT NULL,
    state TEXT NOT NULL,
    queue TEXT,
    turn INTEGER NOT NULL,
    wake_at INTEGER,
    owner TEXT,
    epoch INTEGER NOT NULL,
    request TEXT,
    started_at INTEGER,
    finished_at INTEGER,
    last_seq INTEGER NOT NULL,
    size INTEGER NOT NULL,
    options TEXT,
    suspicion TEXT,
    input TEXT, -- null if it is in large_inputs
    waiting_for TEXT,
    progress TEXT,
    tail TEXT NOT NULL,
    outcome TEXT
  );
  CREATE UNIQUE INDEX jobs_by_id ON jobs (id);
  CREATE INDEX jobs_by_state ON jobs (state, type, id);

  -- The rest are partial, so that a job pays only for what it uses.
  CREATE INDEX jobs_by_key ON jobs (key, id) WHERE key IS NOT NULL;
  CREATE INDEX jobs_by_parent ON jobs (parent_id, id) WHERE parent_id IS NOT NULL;
  CREATE INDEX jobs_by_owner ON jobs (owner) WHERE owner IS NOT NULL;
  CREATE INDEX jobs_by_wake ON jobs (wake_at) WHERE wake_at IS NOT NULL;
  CREATE INDEX jobs_by_finish ON jobs (finished_at) WHERE finished_at IS NOT NULL;
  CREATE INDEX jobs_by_queue ON jobs (queue, type, version, priority DESC, turn, id) WHERE queue IS NOT NULL;
  CREATE INDEX jobs_by_lane ON jobs (queue, type, key, priority DESC, turn) WHERE queue IS NOT NULL;
  CREATE INDEX jobs_active_by_lane ON jobs (type, key)
    WHERE key IS NOT NULL AND started_at IS NOT NULL AND finished_at IS NULL;

  -- SQLite writes a whole row again on every update, so a large input stands apart.
  CREATE TABLE large_inputs (job_id TEXT PRIMARY KEY, input TEXT NOT NULL);

  CREATE TABLE pages (job_id TEXT NOT NULL, last_seq INTEGER NOT NULL, lines TEXT NOT NULL);
  CREATE UNIQUE INDEX pages_by_job ON pages (job_id, last_seq);

  CREATE TABLE tags (tag TEXT, job_id TEXT, PRIMARY KEY (tag, job_id)) WITHOUT ROWID;

  CREATE TABLE counts (
    type TEXT, version INTEGER, state TEXT, count INTEGER NOT NULL, PRIMARY KEY (type, version, state)
  ) WITHOUT ROWID;

  CREATE TABLE starts (
    type TEXT, key TEXT, expires_at INTEGER, count INTEGER NOT NULL, PRIMARY KEY (type, key, expires_at)
  ) WITHOUT ROWID;
  CREATE INDEX starts_by_expiry ON starts (expires_at);

  CREATE TABLE letters (number INTEGER PRIMARY KEY, job_id TEXT NOT NULL, letter TEXT NOT NULL);
  CREATE INDEX letters_by_job ON letters (job_id);

  CREATE TABLE idempotency_keys (key TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, job_ids TEXT NOT NULL);
  CREATE TABLE idempotency_holders (job_id TEXT, key TEXT, PRIMARY KEY (job_id, key)) WITHOUT ROWID;
  CREATE INDEX idempotency_holders_by_key ON idempotency_holders (key);

  CREATE TABLE records (
    kind TEXT NOT NULL, name TEXT NOT NULL, due_at INTEGER, value TEXT NOT NULL, PRIMARY KEY (kind, name)
  );
  CREATE INDEX records_by_due ON records (kind, due_at) WHERE due_at IS NOT NULL;
  `,
  `
  -- Jobs that have only just started, and have no row yet: see notes.ts.
  CREATE TABLE notes (number INTEGER PRIMARY KEY, note TEXT NOT NULL);
  `,
  `
  -- Long values leave the row, and an empty text stands in for each: see model/payload.ts.
  CREATE TABLE payloads (job_id TEXT NOT NULL, kind TEXT NOT NULL, value TEXT NOT NULL);
  INSERT INTO payloads SELECT job_id, 'input', input FROM large_inputs;
  INSERT INTO payloads SELECT id, 'outcome', outcome FROM jobs WHERE octet_length(outcome) > 1024;
  INSERT INTO payloads SELECT id, 'progress', progress FROM jobs WHERE octet_length(progress) > 1024;
  CREATE UNIQUE INDEX payloads_by_job ON payloads (job_id, kind);
  DROP TABLE large_inputs;
  UPDATE jobs SET
    input = coalesce(input, ''),
    outcome = iif(octet_length(outcome) > 1024, '', outcome),
    progress = iif(octet_length(progress) > 1024, '', progress)
  WHERE id IN (SELECT job_id FROM payloads);

  -- A retry that is only staged counts too. Its id and its options are at 16 and 22 of its values.
  ALTER TABLE jobs ADD COLUMN retried_as TEXT;
  UPDATE jobs SET retried_as = retries.id FROM (
    SELECT max(id) AS id, options ->> 'retryOf' AS retry_of FROM (
      SELECT id, options FROM jobs WHERE options IS NOT NULL
      UNION ALL SELECT value ->> 16, value ->> 22 FROM notes, json_each(note, '$.started')
    ) WHERE retry_of IS NOT NULL GROUP BY retry_of
  ) AS retries WHERE jobs.id = retries.retry_of;

  ALTER TABLE jobs ADD COLUMN retained_at INTEGER;
  DROP INDEX jobs_by_finish;
  CREATE INDEX jobs_by_retention ON jobs (coalesce(retained_at, finished_at)) WHERE finished_at IS NOT NULL;

  CREATE TABLE lanes (type TEXT, key TEXT, waiting_for TEXT, checked_with TEXT, PRIMARY KEY (type, key)) WITHOUT ROWID;
  CREATE INDEX lanes_by_check ON lanes (type, checked_with);
  INSERT INTO lanes SELECT type, key, max(waiting_for), '' FROM jobs WHERE queue = 'held' GROUP BY type, key;

  -- Keys are numbered, and found by their hashes: see idempotency-keys.ts.
  ALTER TABLE idempotency_keys RENAME TO former_keys;
  ALTER TABLE idempotency_holders RENAME TO former_holders;
  CREATE TABLE idempotency_holders (job_id TEXT, number INTEGER, PRIMARY KEY (job_id, number)) WITHOUT ROWID;
  INSERT INTO idempotency_holders SELECT job_id, former_keys.rowid
  FROM former_holders INDEXED BY idempotency_holders_by_key CROSS JOIN former_keys USING (key) ORDER BY job_id;
  DROP TABLE former_holders;
  CREATE TABLE idempotency_keys (
    number INTEGER PRIMARY KEY, key TEXT NOT NULL, fingerprint TEXT NOT NULL, job_ids TEXT NOT NULL, holders INTEGER NOT NULL
  );
  INSERT INTO idempotency_keys SELECT rowid, key, fingerprint, job_ids, 1 FROM former_keys;
  DROP TABLE former_keys;
  UPDATE idempotency_keys SET holders = shared.count
  FROM (SELECT number, count(*) AS count FROM idempotency_holders GROUP BY number HAVING count > 1) AS shared
  WHERE idempotency_keys.number = shared.number;
  CREATE TABLE idempotency_hashes (hash INTEGER, number INTEGER, PRIMARY KEY (hash, number)) WITHOUT ROWID;
  INSERT INTO idempotency_hashes SELECT key_hash(key) AS hash, number FROM idempotency_keys ORDER BY hash;
  CREATE TABLE pending_hashes (hash INTEGER NOT NULL, number INTEGER NOT NULL, generation INTEGER NOT NULL);

  -- Set only while the job holds the key: see model/unique-key.ts.
  ALTER TABLE jobs ADD COLUMN unique_key TEXT;
  CREATE INDEX jobs_by_unique_key ON jobs (unique_key) WHERE unique_key IS NOT NULL;

  ALTER TABLE jobs ADD COLUMN stream TEXT;
  CREATE TABLE stream_pages (job_id TEXT NOT NULL, last_seq INTEGER NOT NULL, lines TEXT NOT NULL);
  CREATE UNIQUE INDEX stream_pages_by_job ON stream_pages (job_id, last_seq);

  -- See store/tickets.ts. \`details\` has the whole ticket, and the columns before it are what queries need of that.
  CREATE TABLE tickets (
    id TEXT NOT NULL, state TEXT NOT NULL, place TEXT, priority INTEGER NOT NULL, turn INTEGER NOT NULL, due_at INTEGER,
    queue TEXT, limits TEXT, details TEXT NOT NULL, checkpoint TEXT, input TEXT
  );
  CREATE UNIQUE INDEX tickets_by_id ON tickets (id);
  CREATE INDEX tickets_by_place ON tickets (place, priority DESC, turn) WHERE place IS NOT NULL;
  CREATE INDEX tickets_by_due ON tickets (due_at) WHERE due_at IS NOT NULL;
  CREATE TABLE permits (
    name TEXT NOT NULL, key TEXT NOT NULL, kind TEXT NOT NULL, cost INTEGER NOT NULL, ticket TEXT, expires_at INTEGER
  );
  CREATE INDEX permits_by_lane ON permits (name, key);
  CREATE INDEX permits_by_ticket ON permits (ticket) WHERE ticket IS NOT NULL;
  CREATE INDEX permits_by_expiry ON permits (expires_at) WHERE expires_at IS NOT NULL;

  -- A job that has failed already gets no fingerprint. A scan works that out when it needs it.
  ALTER TABLE jobs ADD COLUMN fingerprint TEXT;
  CREATE INDEX jobs_by_failure ON jobs (finished_at, id) WHERE state = 'failed';

  -- See model/history.ts.
  CREATE TABLE history (
    periodMs INTEGER, at INTEGER, type TEXT,
    submitted INTEGER NOT NULL, started INTEGER NOT NULL, succeeded INTEGER NOT NULL, failed INTEGER NOT NULL,
    cancelled INTEGER NOT NULL, steps INTEGER NOT NULL, timed INTEGER NOT NULL, queueWaitMs INTEGER NOT NULL,
    jobMs INTEGER NOT NULL, queued INTEGER NOT NULL, running INTEGER NOT NULL, waiting INTEGER NOT NULL,
    PRIMARY KEY (periodMs, at, type)
  ) WITHOUT ROWID;

  -- Keys and tags share one index: see labels.ts. It changes through two lists: see pending-list.ts.
  CREATE TABLE labels (label TEXT, job_id TEXT, PRIMARY KEY (label, job_id)) WITHOUT ROWID;
  INSERT INTO labels SELECT 'k' || key, id FROM jobs INDEXED BY jobs_by_key WHERE key IS NOT NULL;
  INSERT INTO labels SELECT 't' || tag, job_id FROM tags;
  DROP INDEX jobs_by_key;
  DROP TABLE tags;
  CREATE TABLE pending_labels (
    label TEXT, job_id TEXT, generation INTEGER NOT NULL, PRIMARY KEY (job_id, label)
  ) WITHOUT ROWID;
  CREATE TABLE deleted_labels (label TEXT NOT NULL, job_id TEXT NOT NULL, generation INTEGER NOT NULL);

  CREATE TABLE nodes (id TEXT PRIMARY KEY, last_commit INTEGER NOT NULL) WITHOUT ROWID;
  `,
];

/** Takes a database from a format to the newest. */
export function applyMigrations(database: Database.Database, format: number): void {
  database.function("key_hash", keyHash);
  for (const migration of migrations.slice(format)) database.exec(migration);
}

// The PostgreSQL schema, as a list of migrations. The table `letters` is the stored inbox of job messages.
//
// Names and keys are collated as bytes: it is fastest, it is SQLite's order, and no upgrade of the system's locales can
// corrupt an index. Payloads are JSON as text, since `jsonb` refuses some of what JSON allows. Instants are
// JavaScript's numbers of milliseconds, which a `float8` holds exactly.

// Dead rows gather at the head of each queue, where every claim must step over them. So these tables are vacuumed
// after a number of changes, not after a share of a table that mostly holds finished jobs.
const VACUUM_OFTEN = `autovacuum_vacuum_scale_factor = 0.01, autovacuum_vacuum_threshold = 10000,
  vacuum_index_cleanup = on, vacuum_truncate = off`;

/**
 * Migration N takes a schema from format N − 1 to N. A released one is never edited: add the next. It runs only while
 * no node has a lease, and must keep out the nodes of earlier releases that come back after it.
 */
export const migrations: readonly string[] = [
  `
  CREATE TABLE stepwell.jobs (
    id uuid PRIMARY KEY,
    version bigint NOT NULL,
    priority bigint NOT NULL,
    created_at float8 NOT NULL,
    turn float8 NOT NULL,
    epoch bigint NOT NULL,
    last_seq bigint NOT NULL,
    size bigint NOT NULL,
    wake_at float8,
    started_at float8,
    finished_at float8,
    parent_id uuid,
    type text COLLATE "C" NOT NULL,
    key text COLLATE "C",
    state text COLLATE "C" NOT NULL,
    queue text COLLATE "C",
    owner text COLLATE "C",
    request text,
    options text,
    suspicion text,
    input text NOT NULL,
    waiting_for text,
    progress text,
    tail text NOT NULL,
    outcome text
  ) WITH (${VACUUM_OFTEN});
  CREATE INDEX jobs_by_state ON stepwell.jobs (state, type, id);

  -- The rest are partial, so that a job pays only for what it uses.
  CREATE INDEX jobs_by_key ON stepwell.jobs (key, id) WHERE key IS NOT NULL;
  CREATE INDEX jobs_by_parent ON stepwell.jobs (parent_id, id) WHERE parent_id IS NOT NULL;
  CREATE INDEX jobs_by_owner ON stepwell.jobs (owner) WHERE owner IS NOT NULL;
  CREATE INDEX jobs_by_wake ON stepwell.jobs (wake_at) WHERE wake_at IS NOT NULL;
  CREATE INDEX jobs_by_finish ON stepwell.jobs (finished_at) WHERE finished_at IS NOT NULL;
  CREATE INDEX jobs_by_queue ON stepwell.jobs (queue, type, version, priority DESC, turn, id)
    WHERE queue IS NOT NULL;
  -- Each of these two has a predicate that only its own queries state, so no other query is tempted by it.
  CREATE INDEX jobs_by_lane ON stepwell.jobs (type, coalesce(key, ''), queue, priority DESC, turn)
    WHERE queue IS NOT NULL AND finished_at IS NULL;
  CREATE INDEX jobs_active_by_lane ON stepwell.jobs (type, key)
    WHERE key IS NOT NULL AND started_at IS NOT NULL AND finished_at IS NULL;

  CREATE TABLE stepwell.pages (job_id uuid, last_seq bigint, lines text NOT NULL, PRIMARY KEY (job_id, last_seq));

  CREATE TABLE stepwell.tags (job_id uuid, tag text COLLATE "C", PRIMARY KEY (tag, job_id));
  CREATE INDEX tags_by_job ON stepwell.tags (job_id);

  -- A count is the sum over the slots. Each node adds to its own, so that their commits do not queue for one row.
  CREATE TABLE stepwell.counts (
    type text COLLATE "C", version bigint, state text COLLATE "C", slot integer, count bigint NOT NULL,
    PRIMARY KEY (type, version, state, slot)
  ) WITH (fillfactor = 50, vacuum_truncate = off);

  CREATE TABLE stepwell.starts (
    type text COLLATE "C" NOT NULL, key text COLLATE "C" NOT NULL, expires_at float8 NOT NULL, count bigint NOT NULL
  ) WITH (${VACUUM_OFTEN});
  CREATE INDEX starts_by_lane ON stepwell.starts (type, key);
  CREATE INDEX starts_by_expiry ON stepwell.starts (expires_at);

  CREATE TABLE stepwell.letters (
    job_id uuid, number bigint GENERATED ALWAYS AS IDENTITY, letter text NOT NULL, PRIMARY KEY (job_id, number)
  ) WITH (${VACUUM_OFTEN});

  CREATE TABLE stepwell.idempotency_keys (
    key text COLLATE "C" PRIMARY KEY, fingerprint text NOT NULL, job_ids text NOT NULL
  );
  CREATE TABLE stepwell.idempotency_holders (job_id uuid, key text COLLATE "C", PRIMARY KEY (job_id, key));
  CREATE INDEX idempotency_holders_by_key ON stepwell.idempotency_holders (key);

  CREATE TABLE stepwell.records (
    kind text COLLATE "C", name text COLLATE "C", due_at float8, value text NOT NULL, PRIMARY KEY (kind, name)
  );
  CREATE INDEX records_by_due ON stepwell.records (kind, due_at) WHERE due_at IS NOT NULL;

  CREATE TABLE stepwell.nodes (
    id text COLLATE "C" PRIMARY KEY,
    slot integer NOT NULL,
    joined_at timestamptz NOT NULL,
    lease_ends_at timestamptz NOT NULL,
    wants_states boolean NOT NULL DEFAULT false,
    profile text
  ) WITH (fillfactor = 50, vacuum_truncate = off);

  -- Live news for the watchers on another node. It need not outlast a crash, since they do not.
  CREATE UNLOGGED TABLE stepwell.announcements (
    node text COLLATE "C", number bigint GENERATED ALWAYS AS IDENTITY, changes text NOT NULL,
    PRIMARY KEY (node, number)
  ) WITH (vacuum_truncate = off);
  `,
  `
  -- A node of format 1 can neither join without this column, nor read a job without the old name of the other.
  DELETE FROM stepwell.nodes;
  ALTER TABLE stepwell.nodes ADD last_commit bigint NOT NULL;
  ALTER TABLE stepwell.jobs RENAME input TO short_input;

  -- Long values leave the row, and an empty text stands in for each: see model/payload.ts.
  CREATE TABLE stepwell.payloads (job_id uuid, kind text COLLATE "C", value text NOT NULL, PRIMARY KEY (job_id, kind));
  INSERT INTO stepwell.payloads
  SELECT id, kind, value
  FROM stepwell.jobs, LATERAL (VALUES ('input', short_input), ('outcome', outcome), ('progress', progress)) AS found (kind, value)
  WHERE octet_length(value) > 1024;
  UPDATE stepwell.jobs SET
    short_input = CASE WHEN octet_length(short_input) > 1024 THEN '' ELSE short_input END,
    outcome = CASE WHEN octet_length(outcome) > 1024 THEN '' ELSE outcome END,
    progress = CASE WHEN octet_length(progress) > 1024 THEN '' ELSE progress END
  WHERE greatest(octet_length(short_input), octet_length(outcome), octet_length(progress)) > 1024;

  ALTER TABLE stepwell.jobs ADD retried_as uuid, ADD retained_at float8;
  UPDATE stepwell.jobs SET retried_as = retries.id FROM (
    SELECT DISTINCT ON (retry_of) id, retry_of
    FROM (SELECT id, substring(options FROM '[{,]"retryOf":"([0-9a-f-]{36})"')::uuid AS retry_of FROM stepwell.jobs) AS found
    WHERE retry_of IS NOT NULL ORDER BY retry_of, id DESC
  ) AS retries WHERE jobs.id = retries.retry_of;

  -- Every job is in it. The predicate keeps it from look-ups by id, which would walk all of it while the statistics
  -- say that the table is empty.
  DROP INDEX stepwell.jobs_by_state;
  CREATE INDEX jobs_by_state ON stepwell.jobs (state, type, id) WHERE created_at < 'Infinity';

  DROP INDEX stepwell.jobs_by_finish;
  CREATE INDEX jobs_by_retention ON stepwell.jobs (coalesce(retained_at, finished_at)) WHERE finished_at IS NOT NULL;

  CREATE TABLE stepwell.lanes (
    type text COLLATE "C", key text COLLATE "C", waiting_for text, checked_with text COLLATE "C", PRIMARY KEY (type, key)
  ) WITH (fillfactor = 50, ${VACUUM_OFTEN});
  CREATE INDEX lanes_by_check ON stepwell.lanes (type, checked_with) WHERE checked_with IS NOT NULL;
  INSERT INTO stepwell.lanes
  SELECT type, key, max(waiting_for), '' FROM stepwell.jobs WHERE queue = 'held' GROUP BY type, key;

  -- A count takes the place of a second index in the keys' random order.
  ALTER TABLE stepwell.idempotency_keys ADD holders bigint NOT NULL DEFAULT 1;
  UPDATE stepwell.idempotency_keys AS keys SET holders = shared.count
  FROM (SELECT key, count(*) FROM stepwell.idempotency_holders GROUP BY key HAVING count(*) > 1) AS shared
  WHERE keys.key = shared.key;
  DROP INDEX stepwell.idempotency_holders_by_key;

  -- Set only while the job holds the key: see model/unique-key.ts.
  ALTER TABLE stepwell.jobs ADD unique_key text COLLATE "C";
  CREATE INDEX jobs_by_unique_key ON stepwell.jobs (unique_key) WHERE unique_key IS NOT NULL;

  -- Fails a transaction whose update has missed a job, so that its COMMIT can be sent without waiting to hear of that.
  CREATE FUNCTION stepwell.lease_lost() RETURNS boolean LANGUAGE plpgsql AS $$
  BEGIN
    RAISE SQLSTATE 'SW001' USING MESSAGE = 'another node has taken over a job';
  END $$;

  -- A step changes no indexed column. While the new version of the row fits in its page, no index is touched.
  ALTER TABLE stepwell.jobs SET (fillfactor = 50);

  ALTER TABLE stepwell.jobs ADD stream text;
  CREATE TABLE stepwell.stream_pages (job_id uuid, last_seq bigint, lines text NOT NULL, PRIMARY KEY (job_id, last_seq));

  -- See store/tickets.ts. \`details\` has the whole ticket, and the columns before it are what queries need of that.
  CREATE TABLE stepwell.tickets (
    id text COLLATE "C" PRIMARY KEY, state text COLLATE "C" NOT NULL, place text COLLATE "C", priority bigint NOT NULL,
    turn bigint NOT NULL, due_at float8, queue text COLLATE "C", limits text COLLATE "C", details text NOT NULL,
    checkpoint text, input text
  ) WITH (${VACUUM_OFTEN});
  CREATE INDEX tickets_by_place ON stepwell.tickets (place, priority DESC, turn) WHERE place IS NOT NULL;
  CREATE INDEX tickets_by_due ON stepwell.tickets (due_at) WHERE due_at IS NOT NULL;
  CREATE TABLE stepwell.permits (
    name text COLLATE "C" NOT NULL, key text COLLATE "C" NOT NULL, kind text NOT NULL, cost bigint NOT NULL,
    ticket text COLLATE "C", expires_at float8
  ) WITH (${VACUUM_OFTEN});
  CREATE INDEX permits_by_lane ON stepwell.permits (name, key);
  CREATE INDEX permits_by_ticket ON stepwell.permits (ticket) WHERE ticket IS NOT NULL;
  CREATE INDEX permits_by_expiry ON stepwell.permits (expires_at) WHERE expires_at IS NOT NULL;

  -- A job that has failed already gets no fingerprint. A scan works that out when it needs it.
  ALTER TABLE stepwell.jobs ADD fingerprint text COLLATE "C";
  CREATE INDEX jobs_by_failure ON stepwell.jobs (finished_at, id) WHERE state = 'failed' AND finished_at IS NOT NULL;

  -- See model/history.ts.
  CREATE TABLE stepwell.history (
    "periodMs" float8, at float8, type text COLLATE "C",
    submitted float8 NOT NULL, started float8 NOT NULL, succeeded float8 NOT NULL, failed float8 NOT NULL,
    cancelled float8 NOT NULL, steps float8 NOT NULL, timed float8 NOT NULL, "queueWaitMs" float8 NOT NULL,
    "jobMs" float8 NOT NULL, queued float8 NOT NULL, running float8 NOT NULL, waiting float8 NOT NULL,
    PRIMARY KEY ("periodMs", at, type)
  ) WITH (fillfactor = 80, vacuum_truncate = off);

  CREATE TABLE stepwell.submissions (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id uuid NOT NULL UNIQUE,
    type text COLLATE "C" NOT NULL,
    idempotency_key text,
    body text NOT NULL
  ) WITH (${VACUUM_OFTEN});

  -- It runs with its owner's rights, so that an application's role needs none on any table. It sends no NOTIFY, which
  -- would make the application's commits queue for one lock. The id is as model/job-id.ts describes.
  CREATE FUNCTION stepwell.submit(type text, input jsonb DEFAULT NULL, options jsonb DEFAULT NULL) RETURNS uuid
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  DECLARE
    micros bigint := extract(epoch FROM clock_timestamp()) * 1000000;
    job_id uuid := lpad(to_hex(micros / 1000), 12, '0') || '7fff' || to_hex(32768 + micros % 1000 * 16)
      || left(gen_random_uuid()::text, 8) || left(gen_random_uuid()::text, 4);
    fields jsonb := coalesce(nullif(options, 'null'), '{}');
  BEGIN
    IF type IS NULL THEN
      RAISE null_value_not_allowed USING MESSAGE = 'submit needs the name of a job type';
    ELSIF jsonb_typeof(fields) <> 'object' OR fields ?| ARRAY['type', 'input'] THEN
      RAISE invalid_parameter_value
        USING MESSAGE = 'the options of submit must be a JSON object, without type and input';
    END IF;
    IF input IS NOT NULL THEN fields := fields || jsonb_build_object('input', input); END IF;
    INSERT INTO stepwell.submissions (id, type, idempotency_key, body) VALUES
      (job_id, left(type, 300), fields ->> 'idempotencyKey', (fields - 'idempotencyKey') || jsonb_build_object('type', type));
    RETURN job_id;
  END $$;
  REVOKE ALL ON FUNCTION stepwell.submit FROM PUBLIC;
  `,
];

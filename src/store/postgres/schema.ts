// Makes sure that the database can be used and that the schema is ours, and brings it up to date.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { StepwellError } from "../../model/errors.js";
import type { Address } from "./address.js";
import { Connection, LOCK_LIMIT_MS, reasonOf, type Sql } from "./connection.js";
import { lockSchema } from "./locks.js";
import { migrations } from "./migrations.js";

const MIN_SERVER_VERSION = 14;
const LEASE_POLL_MS = 100;

/** What to tell the user, by SQLSTATE. */
const ADVICE: Record<string, string> = {
  "28000": "Check the user in the URL, and the server's pg_hba.conf.",
  "28P01": "Check the user and the password in the URL.",
  "3D000": "Create the database, or name another in the URL.",
  "42501": "Grant the user CREATE on the database, or create the schema with that user as its owner.",
  "55P03":
    "Another session holds a lock on the store's tables: see pg_locks. Nothing was changed, so start again when it has ended.",
};

/** Its message says what is wrong and how to fix it. */
class UnusableDatabase extends Error {}

async function checkServer(sql: Sql): Promise<void> {
  const [server] = await sql.all<{ version: number; encoding: string; isReplica: boolean }>(
    `SELECT current_setting('server_version_num')::integer / 10000 AS version,
       current_setting('server_encoding') AS encoding, pg_is_in_recovery() AS "isReplica"`,
  );
  if (!server || server.version < MIN_SERVER_VERSION) {
    throw new UnusableDatabase(
      `it runs PostgreSQL ${server?.version}. Upgrade to ${MIN_SERVER_VERSION} or later.`,
    );
  }
  if (server.encoding !== "UTF8") {
    throw new UnusableDatabase(`its encoding is ${server.encoding}. Create a database with ENCODING 'UTF8'.`);
  }
  if (server.isReplica) throw new UnusableDatabase("it is a replica. Name the primary.");
}

async function readFormat(sql: Sql): Promise<number> {
  const tables = await sql.column<string | null>(
    "SELECT relname FROM pg_namespace LEFT JOIN pg_class ON relnamespace = pg_namespace.oid WHERE nspname = $1",
    sql.schema,
  );
  if (tables.includes("stepwell_format")) {
    return (await sql.column<number>("SELECT format FROM stepwell.stepwell_format"))[0] ?? 0;
  }
  if (tables.some((table) => table !== null)) {
    throw new UnusableDatabase(
      `the schema ${sql.schema} has another application's tables. Add ?schema=NAME to the URL.`,
    );
  }
  // Not IF NOT EXISTS, which needs the right to create a schema even if there is one.
  if (tables.length === 0) await sql.all(`CREATE SCHEMA "${sql.schema}"`);
  await sql.script(`CREATE TABLE stepwell.stepwell_format (format integer PRIMARY KEY);
    INSERT INTO stepwell.stepwell_format VALUES (0)`);
  return 0;
}

/**
 * A migration needs the schema to itself. This waits out the leases of nodes that have died, and throws if one is
 * renewed. From then on no node can renew or join until the transaction ends.
 */
async function awaitNoLiveNode(sql: Sql): Promise<void> {
  const lastLeaseEnd = async (): Promise<string | null> => {
    const query =
      "SELECT max(lease_ends_at)::text FROM stepwell.nodes WHERE lease_ends_at > clock_timestamp()";
    return (await sql.column<string | null>(query))[0] ?? null;
  };
  const first = await lastLeaseEnd();
  let end = first;
  while (end !== null && end === first) {
    await sleep(LEASE_POLL_MS);
    end = await lastLeaseEnd();
  }
  if (end === null) await sql.all("LOCK TABLE stepwell.nodes");
  if ((await lastLeaseEnd()) === null && end === null) return;
  throw new UnusableDatabase(
    "its format must be upgraded, but nodes of an earlier Stepwell are running on it. Stop them all, and then start this one.",
  );
}

async function migrate(sql: Sql, idleLimitMs: number): Promise<void> {
  await sql.script(`BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = ${idleLimitMs}`);
  await lockSchema(sql);
  // Only now, since another node's migration takes as long as it takes.
  await sql.all(`SET LOCAL lock_timeout = ${LOCK_LIMIT_MS}`);
  const format = await readFormat(sql);
  if (format > migrations.length) {
    const formats = `format ${format}; this one reads up to ${migrations.length}`;
    throw new UnusableDatabase(`it was written by a newer Stepwell (${formats}). Upgrade Stepwell.`);
  }
  if (format > 0 && format < migrations.length) await awaitNoLiveNode(sql);
  for (const migration of migrations.slice(format)) await sql.script(migration);
  await sql.all("UPDATE stepwell.stepwell_format SET format = $1 WHERE format <> $1", migrations.length);
  await sql.all("COMMIT");
}

function explain(error: unknown): string {
  if (error instanceof UnusableDatabase) return error.message;
  const reason = reasonOf(error).replace(/\s+/g, " ").replace(/\.$/, "");
  if (/password must be|empty password/.test(reason)) {
    return "the server wants a password. Put it in the URL or in PGPASSWORD.";
  }
  const advice = error instanceof pg.DatabaseError ? ADVICE[error.code ?? ""] : undefined;
  return `${reason}. ${advice ?? "Check the URL, and that PostgreSQL is running and can be reached."}`;
}

/** Checks the server, and creates or migrates the schema. Throws `store_refused`, with advice, if it cannot. */
export async function prepareSchema(address: Address, idleLimitMs: number): Promise<void> {
  const connection = new Connection(address);
  try {
    const sql = await connection.open();
    await checkServer(sql);
    await migrate(sql, idleLimitMs);
    await connection.close();
  } catch (error) {
    connection.cut();
    throw new StepwellError("store_refused", `Cannot use ${address.shown} as the store: ${explain(error)}`);
  }
}

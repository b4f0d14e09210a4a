import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { inject } from "vitest";
import { query } from "../../load/support/postgres.js";
import { afterThisTest, scratchFolder } from "./scratch.js";

/** Set in the vitest project that runs the tests on PostgreSQL. */
export const postgresUrl: string | undefined = inject("postgresUrl");

/** Emptying a schema's tables takes a fraction of the time that making them does. */
const usedStores: string[] = [];
const EMPTY_THE_TABLES = `DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT tablename FROM pg_tables WHERE schemaname || '.' = 'stepwell.' AND tablename <> 'stepwell_format'
  LOOP EXECUTE 'DELETE FROM stepwell.' || name; END LOOP; END $$`;

/** The location of a PostgreSQL store whose schema does not exist yet. */
export const newSchema = () => `${postgresUrl}?schema=test_${randomUUID().slice(0, 8)}`;

/** The location of an empty store, for `--store` or `openStore`. */
export async function freshStore(defer = afterThisTest) {
  if (!postgresUrl) return join(scratchFolder({}, defer), "stepwell.db");
  const used = usedStores.pop();
  if (used) await queryStore(used, EMPTY_THE_TABLES);
  const location = used ?? newSchema();
  defer(() => usedStores.push(location));
  return location;
}

/** Runs SQL on a PostgreSQL store, with `stepwell.` for its schema. */
export function queryStore(location: string, text: string, values?: unknown[]) {
  const schema = new URL(location).searchParams.get("schema") ?? "stepwell";
  return query(location, text.replaceAll("stepwell.", `${schema}.`), values);
}

/** Saves a test from waiting until the lease of a process that has ended runs out. */
export async function skipLease(location: string, pid: number) {
  if (!postgresUrl || !location.startsWith(postgresUrl)) return;
  const expire = "UPDATE stepwell.nodes SET lease_ends_at = now() WHERE profile::json->>'pid' = $1";
  await queryStore(location, expire, [pid]).catch((error) => {
    const UNDEFINED_TABLE = "42P01";
    if (error.code !== UNDEFINED_TABLE) throw error;
  });
}

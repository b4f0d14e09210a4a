import { Postgres } from "../../load/support/postgres.js";

/** One server for the whole run. Each test has a schema of its own in it. No test cuts the machine's power. */
export default async function setup(project) {
  const postgres = await Postgres.create({ fsync: "off", max_connections: "200", log_lock_waits: "on" });
  project.provide("postgresUrl", postgres.url);
  return () => postgres.remove();
}

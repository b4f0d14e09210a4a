import { Postgres } from "../../load/support/postgres.js";

/** A test runs a few nodes at most, and each has fewer than ten connections. */
const CONNECTIONS_PER_WORKER = 50;

/** One server for the whole run. Each test has a schema of its own in it. No test cuts the machine's power. */
export default async function setup(project) {
  const connections = 100 + CONNECTIONS_PER_WORKER * project.globalConfig.maxWorkers;
  const postgres = await Postgres.create({
    fsync: "off",
    max_connections: `${connections}`,
    log_lock_waits: "on",
  });
  project.provide("postgresUrl", postgres.url);
  return () => postgres.remove();
}

// Starts the servers that need a database of their own: BullMQ, DBOS, and Stepwell on PostgreSQL.
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { root, scratchFolder, spawnChild } from "../harness/cleanup.js";
import { freePort, Postgres } from "../support/postgres.js";
import { type ServerProcess, startBareRoute, startService } from "../support/service.js";

let peersInstalled: Promise<void> | undefined;

/** Installs and builds load/peers. Only the first call in a run does the work. */
function installPeers(): Promise<void> {
  peersInstalled ??= (async () => {
    const npm = spawnChild("npm", ["run", "build:peers", "--loglevel", "error"]);
    const [output, errors, [code]] = await Promise.all([
      text(npm.stdout),
      text(npm.stderr),
      once(npm, "close"),
    ]);
    if (code !== 0) throw new Error(`The peers could not be installed:\n${output}${errors}`);
  })();
  return peersInstalled;
}

/** Starts a module of load/peers behind the bare route. */
export async function startPeer(name: string, database: string): Promise<ServerProcess> {
  await installPeers();
  return startBareRoute(join(root, `load/peers/dist/${name}.js`), database);
}

function alsoStopping(server: ServerProcess, stopDatabase: () => Promise<unknown>): ServerProcess {
  return {
    ...server,
    async stop(): Promise<void> {
      await server.stop();
      await stopDatabase();
    },
  };
}

/** Starts Redis, and BullMQ behind the bare route. `peer` is its module in load/peers. */
export async function startBullMq(peer = "bullmq"): Promise<ServerProcess> {
  const port = await freePort();
  // Every write is on disk before it is answered, as ours are. No snapshots: the log alone is durable.
  const durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""];
  const redis = spawnChild("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    `${port}`,
    "--dir",
    scratchFolder(),
    ...durable,
  ]);
  await new Promise((resolve, reject) => {
    createInterface(redis.stdout).on("line", (line) => line.includes("Ready to accept") && resolve(line));
    redis.on("error", () =>
      reject(new Error("The benchmark needs redis-server on the PATH: install that package.")),
    );
    redis.on("exit", () => reject(new Error("redis-server did not start.")));
  });
  return alsoStopping(await startPeer(peer, `redis://127.0.0.1:${port}`), () => {
    redis.kill("SIGKILL");
    return once(redis, "exit");
  });
}

/** Starts a PostgreSQL that syncs every commit, and a server on it. */
export async function onPostgres(start: (url: string) => Promise<ServerProcess>): Promise<ServerProcess> {
  const postgres = await Postgres.create({ fsync: "on", synchronous_commit: "on" });
  return alsoStopping(await start(postgres.url), () => postgres.remove());
}

/** Starts PostgreSQL, and DBOS behind the bare route. */
export function startDbos(): Promise<ServerProcess> {
  return onPostgres((url) => startPeer("dbos", url));
}

/** Starts PostgreSQL, and Stepwell on it. */
export function startServiceOnPostgres(): Promise<ServerProcess> {
  return onPostgres((store) => startService({ store }));
}

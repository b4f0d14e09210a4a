import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { freePort, Postgres } from "../support/postgres.js";
import { root, type ServerProcess, scratchFolder, startProcess, startService } from "../support/service.js";

const BARE_ROUTE = "dist/load/support/bare-route.js";

const startPeer = (name: string, database: string): Promise<ServerProcess> =>
  startProcess([BARE_ROUTE, join(root, `load/peers/dist/${name}.js`), database]);

function alsoStopping(server: ServerProcess, stopDatabase: () => Promise<unknown>): ServerProcess {
  return {
    ...server,
    async stop(): Promise<void> {
      await server.stop();
      await stopDatabase();
    },
  };
}

export function startBareRoute(): Promise<ServerProcess> {
  return startProcess([BARE_ROUTE]);
}

export async function startBullMq(): Promise<ServerProcess> {
  const port = await freePort();
  // Every write is on disk before it is answered, as ours are. No snapshots: the log alone is durable.
  const durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""];
  const redis = spawn("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    `${port}`,
    "--dir",
    scratchFolder(),
    ...durable,
  ]);
  const kill = (): boolean => redis.kill("SIGKILL");
  process.on("exit", kill);
  await new Promise((resolve, reject) => {
    createInterface(redis.stdout).on("line", (line) => line.includes("Ready to accept") && resolve(line));
    redis.on("error", () =>
      reject(new Error("The benchmark needs redis-server on the PATH: install that package.")),
    );
    redis.on("exit", () => reject(new Error("redis-server did not start.")));
  });
  return alsoStopping(await startPeer("bullmq", `redis://127.0.0.1:${port}`), () => {
    process.off("exit", kill);
    kill();
    return once(redis, "exit");
  });
}

async function onPostgres(start: (url: string) => Promise<ServerProcess>): Promise<ServerProcess> {
  const postgres = await Postgres.create({ fsync: "on", synchronous_commit: "on" });
  return alsoStopping(await start(postgres.url), () => postgres.remove());
}

export function startDbos(): Promise<ServerProcess> {
  return onPostgres((url) => startPeer("dbos", url));
}

export function startServiceOnPostgres(): Promise<ServerProcess> {
  return onPostgres((store) => startService({ store }));
}

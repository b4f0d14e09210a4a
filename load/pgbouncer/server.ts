import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { spawnChild } from "../harness/cleanup.js";
import { freePort, type Postgres, unprivileged, untilAnswering } from "../support/postgres.js";

/** Starts PgBouncer in transaction mode in front of this server. It needs the `pgbouncer` program. */
export async function startPgBouncer({
  folder,
  port,
  url,
}: Postgres): Promise<{ url: string; stop(): void }> {
  const pooled = new URL(url);
  pooled.port = String(await freePort());
  writeFileSync(join(folder, "users.txt"), `"${pooled.username}" "${pooled.password}"\n`, { mode: 0o644 });
  // Fewer sessions than the nodes have connections, used round-robin, so that the nodes really share them.
  const settings = `[databases]
    postgres = host=127.0.0.1 port=${port}
    [pgbouncer]
    listen_addr = 127.0.0.1
    listen_port = ${pooled.port}
    unix_socket_dir =
    auth_type = scram-sha-256
    auth_file = users.txt
    pool_mode = transaction
    default_pool_size = 5
    server_round_robin = 1\n`;
  writeFileSync(join(folder, "pgbouncer.ini"), settings, { mode: 0o644 });
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const bouncer = spawnChild("pgbouncer", ["pgbouncer.ini"], { ...unprivileged, cwd: folder, env });
  const stop = (): void => void bouncer.kill("SIGKILL");
  await untilAnswering(bouncer, pooled.href);
  return { url: pooled.href, stop };
}

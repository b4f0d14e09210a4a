import { setTimeout as sleep } from "node:timers/promises";
import { print } from "../harness/report.js";
import { Postgres } from "../support/postgres.js";
import { type ServerProcess, startService } from "../support/service.js";
import { CHAOS_JOBS, type Deployment } from "./deployment.js";
import type { Random } from "./random.js";

const NODES = 3;
const LEASE_MS = 4000;

/** Starts three nodes on one PostgreSQL. A fault kills, stops or freezes a node, or crashes the database. */
export async function startCluster(): Promise<Deployment> {
  const postgres = await Postgres.create();
  const flags = ["--lease", `${LEASE_MS}ms`, "--threads", "1"];
  const start = (): Promise<ServerProcess> => startService({ jobs: CHAOS_JOBS, store: postgres.url, flags });
  const nodes = await Promise.all(Array.from({ length: NODES }, start));
  const everFrozen = new Set<number | undefined>();
  let frozen: ServerProcess | undefined;
  let requests = 0;

  const replace = async (node: ServerProcess, signal: NodeJS.Signals): Promise<void> => {
    await node.stop(signal);
    nodes[nodes.indexOf(node)] = await start();
  };
  const faults: Record<string, (node: ServerProcess, random: Random) => Promise<void>> = {
    kills: (node) => replace(node, "SIGKILL"),
    "clean stops": (node) => replace(node, "SIGTERM"),
    async freezes(node, random) {
      frozen = node;
      everFrozen.add(node.process.pid);
      node.process.kill("SIGSTOP");
      // Some freezes end within the lease, and some after it.
      await sleep(random(2 * LEASE_MS));
      node.process.kill("SIGCONT");
      frozen = undefined;
    },
    async "database crashes"(_node, random) {
      await postgres.crash();
      await sleep(random(2000));
      await postgres.start();
    },
  };
  const counts = Object.entries(faults).map(([name, inject]) => ({ name, inject, times: 0 }));

  return {
    url(): string {
      // Skips the frozen node, as a load balancer's health check would.
      const awake = nodes.filter((node) => node !== frozen);
      return awake[requests++ % awake.length]?.url ?? "";
    },
    async injectFault(random: Random): Promise<void> {
      const [kind, node] = [counts[random(counts.length)], nodes[random(NODES)]];
      if (!kind || !node) return;
      kind.times++;
      await sleep(random(20));
      await kind.inject(node, random);
    },
    wasFrozen: (pid) => everFrozen.has(pid),
    async stop(): Promise<void> {
      for (const { name, times } of counts) print(name, times);
      await Promise.all(nodes.map((node) => node.stop()));
      await postgres.remove();
    },
  };
}

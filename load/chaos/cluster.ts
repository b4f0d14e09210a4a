import { setTimeout as sleep } from "node:timers/promises";
import { print } from "../harness/report.js";
import { Postgres } from "../support/postgres.js";
import { DatabaseProxy, type ProxiedConnection } from "../support/proxy.js";
import { type ServerProcess, startService } from "../support/service.js";
import { CHAOS_JOBS, type Deployment } from "./deployment.js";
import type { Random } from "./random.js";

const NODES = 3;
const LEASE_MS = 4000;
/** How long a thawed node may take to notice that its lease has gone. */
const THAW_MS = 1000;

/** Starts three nodes on one PostgreSQL, behind a proxy. A fault strikes a node, a connection or the database. */
export async function startCluster({ onlyKills = false } = {}): Promise<Deployment & { storeUrl: string }> {
  let postgres = await Postgres.create();
  const proxy = await DatabaseProxy.start(postgres.url);
  const flags = ["--lease", `${LEASE_MS}ms`, "--threads", "1"];
  const start = (): Promise<ServerProcess> => startService({ jobs: CHAOS_JOBS, store: proxy.url, flags });
  const nodes = await Promise.all(Array.from({ length: NODES }, start));
  const thaws: { pid: number | undefined; at: number }[] = [];
  let frozen: ServerProcess | undefined;
  let requests = 0;

  const replace = async (node: ServerProcess, signal: NodeJS.Signals): Promise<void> => {
    await node.stop(signal);
    nodes[nodes.indexOf(node)] = await start();
  };
  const freeze = async (node: ServerProcess, ms: number): Promise<void> => {
    frozen = node;
    node.process.kill("SIGSTOP");
    await sleep(ms);
    node.process.kill("SIGCONT");
    frozen = undefined;
  };
  /** Most connections are idle readers, so every other choice is among the writers. */
  const anyConnection = (random: Random): Partial<ProxiedConnection> => {
    const onlyWriters = random(2) === 0;
    const choices = [...proxy.connections].filter(({ isWriter }) => isWriter || !onlyWriters);
    return choices[random(choices.length)] ?? {};
  };

  const faults: Record<string, (node: ServerProcess, random: Random) => unknown> = {
    kills: (node) => replace(node, "SIGKILL"),
    "clean stops": (node) => replace(node, "SIGTERM"),
    "short freezes": (node, random) => freeze(node, random(LEASE_MS / 2)),
    async "freezes past the lease"(node, random) {
      await freeze(node, LEASE_MS + random(LEASE_MS));
      thaws.push({ pid: node.process.pid, at: Date.now() });
    },
    "connections cut": (_node, random) => anyConnection(random).cut?.(),
    "commit replies lost"(_node, random) {
      const writers = [...proxy.connections].filter(({ isWriter }) => isWriter);
      Object.assign(writers[random(writers.length)] ?? {}, { losesCommitReply: true });
    },
    "connections silenced"(_node, random) {
      anyConnection(random).isSilent = true;
    },
    async "connections delayed"(_node, random) {
      const connection = anyConnection(random);
      connection.delayMs = random(LEASE_MS / 2);
      await sleep(LEASE_MS / 2);
      connection.delayMs = 0;
    },
    "network outages": (_node, random) => proxy.cutFor(random(1.5 * LEASE_MS)),
    async "database crashes"(_node, random) {
      await postgres.crash();
      await sleep(random(2000));
      await postgres.start();
    },
    async failovers(_node, random) {
      const standby = await postgres.startStandby();
      await sleep(random(500));
      await postgres.crash();
      // Sometimes the nodes arrive while it is still read-only.
      if (random(2) === 0) proxy.switchTo(standby.url);
      await standby.promote();
      proxy.switchTo(standby.url);
      await postgres.remove();
      postgres = standby;
    },
  };
  const counts = Object.entries(faults)
    .filter(([name]) => !onlyKills || name === "kills")
    .map(([name, inject]) => ({ name, inject, times: 0 }));

  return {
    storeUrl: proxy.url,
    url(): string {
      // Skips the frozen node, as a load balancer's health check would.
      const awake = nodes.filter((node) => node !== frozen);
      return awake[requests++ % awake.length]?.url ?? "";
    },
    async injectFault(random: Random): Promise<void> {
      // In rounds, so that each kind has its turn.
      const due = counts.filter(({ times }) => counts.every((other) => other.times >= times));
      const [kind, node] = [due[random(due.length)], nodes[random(NODES)]];
      if (!kind || !node) return;
      kind.times++;
      await sleep(random(20));
      await kind.inject(node, random);
    },
    // A task may have read the clock just before the freeze.
    wasThawing: (pid, time) =>
      thaws.some(
        (thaw) => thaw.pid === pid && time > thaw.at - 2 * LEASE_MS - THAW_MS && time < thaw.at + THAW_MS,
      ),
    async stop(): Promise<void> {
      for (const { name, times } of counts) print(name, times);
      await Promise.all(nodes.map((node) => node.stop()));
      proxy.close();
      await postgres.remove();
    },
  };
}

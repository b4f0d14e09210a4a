import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { finalCounts, listAll, type StoredJob } from "../chaos/audit.js";
import { startCluster } from "../chaos/cluster.js";
import { seeded } from "../chaos/random.js";
import { scratchFolder } from "../harness/cleanup.js";

type Cluster = Awaited<ReturnType<typeof startCluster>>;

/** What is there once all jobs have ended. The trace has each run of a task, in order. */
export interface Aftermath {
  jobs: Map<string, StoredJob>;
  trace: { key: string; job: string; serial: number }[];
}

/** Runs `traffic` against three nodes, of which one after another is killed and replaced, and waits for all jobs. */
export async function underKills(traffic: (cluster: Cluster) => Promise<unknown>): Promise<Aftermath> {
  const path = join(scratchFolder(), "trace");
  writeFileSync(path, "");
  process.env.CHAOS_TRACE = path;
  const cluster = await startCluster({ onlyKills: true });
  try {
    let isOver = false;
    const sent = traffic(cluster).finally(() => {
      isOver = true;
    });
    for (const random = seeded(1, "kills"); !isOver; await Promise.race([sent, sleep(random(1000))]))
      await cluster.injectFault(random);
    await sent;
    await finalCounts(cluster);
    const lines = readFileSync(path, "utf8").split("\n").filter(Boolean);
    const trace = lines
      .map((line) => line.split(" "))
      .map(([key = "", job = "", serial]) => ({ key, job, serial: Number(serial) }));
    return { jobs: await listAll(cluster), trace };
  } finally {
    await cluster.stop();
  }
}

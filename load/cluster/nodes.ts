// Starts and stops the nodes of a cluster, and submits jobs to them.
import { submitMany, untilStats } from "../support/api.js";
import { type ServerProcess, startService } from "../support/service.js";

const MAX_BATCH = 10_000;

/** Starts `count` nodes on one store, and resolves when all have joined the cluster. */
export async function startNodes(
  store: string,
  count: number,
  flags: string[] = [],
): Promise<[ServerProcess, ...ServerProcess[]]> {
  const start = (): Promise<ServerProcess> =>
    startService({ jobs: "load/cluster/jobs", store, flags: ["--threads", "1", ...flags] });
  const nodes = await Promise.all([start(), ...Array.from({ length: count - 1 }, start)]);
  await untilStats(nodes[0].url, (stats) => stats.nodes.length === count);
  return nodes;
}

/** Stops the nodes, and resolves when all have exited. */
export async function stopAll(nodes: ServerProcess[]): Promise<void> {
  await Promise.all(nodes.map((node) => node.stop()));
}

/** Submits `count` jobs of one type, in the largest batches that the service takes. */
export function submitJobs(node: ServerProcess, type: string, count: number): Promise<void> {
  return submitMany(node, count, (n) => ({ type, input: { n } }), MAX_BATCH);
}

import { call, type ServerProcess, startService, untilStats } from "../support/service.js";

const MAX_BATCH = 10_000;

/** Resolves when the nodes are all in the cluster. */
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

export async function stopAll(nodes: ServerProcess[]): Promise<void> {
  await Promise.all(nodes.map((node) => node.stop()));
}

export async function submitJobs({ url }: ServerProcess, type: string, count: number): Promise<void> {
  for (let left = count; left > 0; left -= MAX_BATCH) {
    const jobs = Array.from({ length: Math.min(left, MAX_BATCH) }, (_, n) => ({ type, input: { n } }));
    await call(`${url}/jobs/batch`, jobs);
  }
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

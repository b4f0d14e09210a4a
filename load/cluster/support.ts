import { call, type Running, startService, untilStats } from "../support/service.js";

const LARGEST_BATCH = 10_000;

/** Resolves when the nodes are all in the cluster. */
export async function startNodes(
  store: string,
  count: number,
  flags: string[] = [],
): Promise<[Running, ...Running[]]> {
  const start = (): Promise<Running> =>
    startService({ jobs: "load/cluster/jobs", store, flags: ["--threads", "1", ...flags] });
  const nodes = await Promise.all([start(), ...Array.from({ length: count - 1 }, start)]);
  await untilStats(nodes[0].url, (stats) => stats.nodes.length === count);
  return nodes;
}

export async function stopAll(nodes: Running[]): Promise<void> {
  await Promise.all(nodes.map((node) => node.stop()));
}

export async function submitMany({ url }: Running, type: string, count: number): Promise<void> {
  for (let left = count; left > 0; left -= LARGEST_BATCH) {
    const jobs = Array.from({ length: Math.min(left, LARGEST_BATCH) }, (_, n) => ({ type, input: { n } }));
    await call(`${url}/jobs/batch`, jobs);
  }
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

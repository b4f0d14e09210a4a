// Checks that a small heap is enough to touch many jobs whose inputs are together larger than it.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { printTableHeader, printTableRow } from "../harness/report.js";
import { call, untilStats } from "../support/api.js";
import { newStore, type ServerProcess } from "../support/service.js";
import { peakMemoryMiB } from "../support/usage.js";
import { reasonOf, serve } from "./service.js";

const HEAP_MB = 256;
const INPUT_LENGTH = 3_500_000;
const CHILDREN = 80;
const PAUSED = 62;

/** Starts the service on the case's store, after stopping the one before. Its heap is small unless one is given. */
type Restart = (heapMb?: number) => Promise<ServerProcess>;

async function cancelParent(restart: Restart, webhook?: string): Promise<void> {
  const { url } = await restart();
  const input = { children: CHILDREN, length: INPUT_LENGTH, webhook };
  const { id } = await call<{ id: string }>(`${url}/jobs`, { type: "parent", input });
  await untilStats(url, ({ jobs }) => jobs.scheduled === CHILDREN);
  await call(`${url}/jobs/${id}/cancel`, {});
  await untilStats(
    url,
    ({ jobs, counters }) =>
      jobs.cancelled === CHILDREN + 1 && counters.webhooksDelivered >= (webhook ? CHILDREN : 0),
  );
}

async function cancelWithWebhooks(restart: Restart): Promise<void> {
  const receiver = createServer((request, response) => request.resume().on("end", () => response.end()));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  try {
    await cancelParent(restart, `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`);
  } finally {
    receiver.close().closeAllConnections();
  }
}

/** Leaves jobs that wait for a deploy, which every start looks at again. */
async function startOverPaused(restart: Restart): Promise<void> {
  const roomy = await restart(4096);
  const job = { type: "changes", input: "x".repeat(INPUT_LENGTH) };
  const ids: string[] = [];
  while (ids.length < PAUSED) ids.push((await call<{ id: string }>(`${roomy.url}/jobs`, job)).id);
  await untilStats(roomy.url, ({ jobs }) => jobs.waiting === PAUSED);

  const changed = await restart();
  for (const id of ids) await call(`${changed.url}/jobs/${id}/signals/go`, {});
  await untilStats(changed.url, ({ jobs }) => jobs.paused === PAUSED);

  const { url } = await restart();
  await untilStats(url, ({ jobs, counters }) => jobs.paused === PAUSED && counters.replays >= PAUSED);
}

const CASES: Record<string, (restart: Restart) => Promise<void>> = {
  [`cancel a parent of ${CHILDREN} delayed children`]: cancelParent,
  "the same, with a webhook for each": cancelWithWebhooks,
  [`start over ${PAUSED} paused jobs`]: startOverPaused,
};

/** Runs each case, and fails if the process dies. */
export async function manyJobs(): Promise<void> {
  printTableHeader([`Jobs of 3.5 MB, with a heap of ${HEAP_MB} MB`, "Took", "Peak memory"]);
  for (const [name, run] of Object.entries(CASES)) {
    const store = newStore();
    let service: ServerProcess | undefined;
    const began = performance.now();
    try {
      await run(async (heapMb = HEAP_MB) => {
        await service?.stop();
        service = undefined;
        const flags = ["--allow-host", "127.0.0.1"];
        service = await serve({ store, flags, nodeFlags: [`--max-old-space-size=${heapMb}`] });
        return service;
      });
      const peak = `${service && peakMemoryMiB(service).toFixed(0)} MiB`;
      printTableRow([name, `${((performance.now() - began) / 1000).toFixed(1)} s`, peak], true);
    } catch (error) {
      printTableRow([name, await reasonOf(error, service), ""], false);
    }
    await service?.stop("SIGKILL");
  }
}

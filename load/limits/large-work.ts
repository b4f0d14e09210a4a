// Checks that large bodies and programs neither hold up other requests nor exhaust a small heap.
import { setTimeout as sleep } from "node:timers/promises";
import { printTableHeader, printTableRow } from "../harness/report.js";
import { untilStats } from "../support/api.js";
import type { ServerProcess } from "../support/service.js";
import { peakMemoryMiB } from "../support/usage.js";
import { arrayOf, ORDER } from "./bodies.js";
import { Prober } from "./prober.js";
import { reasonOf, serve } from "./service.js";

const KiB = 1024;
const MiB = 1024 * KiB;
const HEAP_MB = 512;
const MAX_EXTRA_MS = 250;
const LIMIT_MS = 240_000;

/** Sends a request until it gets anything but a 429, and throws unless that is a success. */
async function store(url: string, method: string, body?: Buffer): Promise<void> {
  for (const end = Date.now() + LIMIT_MS; Date.now() < end; await sleep(1000)) {
    const response = await fetch(url, { method, body, headers: { "idempotency-key": crypto.randomUUID() } });
    const text = await response.text();
    if (response.ok) return;
    if (response.status !== 429) throw new Error(`${response.status} ${text}`);
  }
  throw new Error("It was refused until the time was up.");
}

/** Posts `copies` of a batch at once, and waits until all their jobs have run. */
function batches(
  copies: number,
  jobs: number,
  input: () => string,
): (service: ServerProcess) => Promise<void> {
  return async ({ url }) => {
    const body = Buffer.from(`{"type":"holds","input":${input()}}\n`.repeat(jobs));
    await Promise.all(Array.from({ length: copies }, () => store(`${url}/jobs/batch`, "POST", body)));
    const { jobs: counts, counters } = await untilStats(
      url,
      (stats) => stats.jobs.succeeded + stats.jobs.failed === copies * jobs,
      LIMIT_MS,
    );
    if (counts.failed > 0 || counters.replays > 0)
      throw new Error(`${counts.failed} jobs failed, and ${counters.replays} were replayed.`);
  };
}

async function programs({ url }: ServerProcess): Promise<void> {
  let lines = "";
  for (let n = 0; lines.length < 255 * KiB - 100; n++)
    lines += `if (a > ${n}) { sum += [a, ${n}].length * a; }\n`;
  const source = Buffer.from(`function main(a: int = 1) { let sum = 0;\n${lines}return sum; }`);
  const names = ["a", "b", "c", "d", "e"];
  await Promise.all(names.map((name) => store(`${url}/types/${name}`, "PUT", source)));
  await store(`${url}/jobs`, "POST", Buffer.from('{"type":"a","delay":"1d"}'));
  await store(`${url}/types`, "GET");
}

const WORK: Record<string, (service: ServerProcess) => Promise<void>> = {
  "ten batches of 31 MiB": batches(10, 1000, () => arrayOf(ORDER, (31 * MiB) / 1000)),
  "a batch of eight 4 MiB inputs of pairs": batches(1, 8, () => arrayOf("[1,2]", 4 * MiB - 100)),
  "a batch of eight 4 MiB inputs, 99 deep": batches(1, 8, () =>
    arrayOf("[".repeat(98) + "]".repeat(98), 4 * MiB - 100),
  ),
  "five programs of 255 KiB, and their list": programs,
};

/** Measures the slowest `/health` during each kind of large work, on a small heap. */
export async function largeWork(): Promise<void> {
  printTableHeader([`With a heap of ${HEAP_MB} MB`, "Slowest `/health`: idle, busy", "Took", "Peak memory"]);
  for (const [name, work] of Object.entries(WORK)) {
    const service = await serve({ nodeFlags: [`--max-old-space-size=${HEAP_MB}`] });
    const prober = await Prober.start(`${service.url}/health`);
    try {
      const idleMs = await prober.slowestDuring(() => sleep(1000));
      const began = performance.now();
      const busyMs = await prober.slowestDuring(() => work(service));
      const took = `${((performance.now() - began) / 1000).toFixed(1)} s`;
      const cells = [
        `${idleMs.toFixed(0)}, ${busyMs.toFixed(0)} ms`,
        took,
        `${peakMemoryMiB(service).toFixed(0)} MiB`,
      ];
      printTableRow([name, ...cells], busyMs <= idleMs + MAX_EXTRA_MS);
    } catch (error) {
      printTableRow([name, await reasonOf(error, service), "", ""], false);
    }
    await prober.stop();
    await service.stop("SIGKILL");
  }
}

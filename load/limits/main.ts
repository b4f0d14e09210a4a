// Shows that a body's cost grows in step with its size up to the limits, and that one beyond them is cheap to refuse.
import { readdirSync, readFileSync } from "node:fs";
import { parseJson } from "../../src/server/bodies/json.js";
import { decodeText } from "../../src/server/bodies/text.js";
import { type ServerProcess, startService } from "../support/service.js";
import { allowed, refused } from "./bodies.js";

const ROUNDS = 3;
/** Ten for linear and a hundred for quadratic; the rest is room for the garbage collector. */
const MAX_GROWTH = 20;
const MAX_REFUSAL_MS = 2000;

const start = (): Promise<ServerProcess> => startService({ jobs: "load/limits/jobs" });

/** Linux only. */
function peakMiB({ process: { pid } }: ServerProcess): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

/** Processor time, unlike the clock, hardly changes with what else the machine is doing. Linux only. */
function processorMs({ process: { pid } }: ServerProcess): number {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"), 10))
    .reduce((sum, nanoseconds) => sum + nanoseconds / 1e6, 0);
}

/** The least processor time that the service took over it, and the last answer's status. */
async function send(
  service: ServerProcess,
  body: string | Buffer,
  rounds = ROUNDS,
): Promise<[number, number]> {
  const bytes = Buffer.from(body);
  let [bestMs, status] = [Infinity, 0];
  for (let round = 0; round < rounds; round++) {
    const before = processorMs(service);
    const response = await fetch(`${service.url}/jobs/batch`, { method: "POST", body: bytes });
    await response.text();
    [bestMs, status] = [Math.min(bestMs, processorMs(service) - before), response.status];
  }
  return [bestMs, status];
}

function row(passed: boolean, ...cells: (string | number)[]): void {
  console.log(`| ${cells.join(" | ")} |${passed ? "" : " MISSED"}`);
  if (!passed) process.exitCode = 1;
}

async function showGrowth(): Promise<void> {
  console.log("\n| Body | A tenth of it | All of it | Time | Peak memory added |\n|---|---|---|---|---|");
  for (const [name, make] of Object.entries(allowed)) {
    const service = await start();
    await send(service, make(0.001));
    const idle = peakMiB(service);
    const [smallMs] = await send(service, make(0.1));
    const smallMiB = peakMiB(service) - idle;
    const [largeMs, status] = await send(service, make(1));
    const largeMiB = peakMiB(service) - idle;
    await service.stop("SIGKILL");
    const growth = largeMs / smallMs;
    const memory = `${smallMiB.toFixed(0)} and ${largeMiB.toFixed(0)} MiB`;
    const times = [smallMs, largeMs].map((ms) => `${ms.toFixed(0)} ms`);
    row(status === 202 && growth <= MAX_GROWTH, name, ...times, `${growth.toFixed(1)}×`, memory);
  }
}

async function showRefusals(): Promise<void> {
  console.log("\n| Body | Status | Processor time |\n|---|---|---|");
  const service = await start();
  await send(service, "{}");
  for (const [name, make] of Object.entries(refused)) {
    const [ms, status] = await send(service, make(), 1);
    row([400, 413].includes(status) && ms <= MAX_REFUSAL_MS, name, status, `${ms.toFixed(0)} ms`);
  }
  await service.stop("SIGKILL");
}

function showSmallBody(): void {
  const bytes = Buffer.from(
    '{"type":"import-orders","input":{"customer":1234567,"page":"https://example.com/a"}}',
  );
  const calls = 100_000;
  const nanoseconds = (read: () => unknown): number => {
    const began = performance.now();
    for (let call = 0; call < calls; call++) read();
    return ((performance.now() - began) * 1e6) / calls;
  };
  let [ours, bare] = [Infinity, Infinity];
  for (let round = 0; round < 2 * ROUNDS; round++) {
    ours = Math.min(
      ours,
      nanoseconds(() => parseJson(decodeText(bytes, "application/json"))),
    );
    bare = Math.min(
      bare,
      nanoseconds(() => JSON.parse(bytes.toString())),
    );
  }
  console.log(
    `A clean body of ${bytes.length} bytes: ${ours.toFixed(0)} ns, against ${bare.toFixed(0)} ns for JSON.parse alone.`,
  );
}

showSmallBody();
await showRefusals();
await showGrowth();

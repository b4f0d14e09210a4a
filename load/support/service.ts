// Starts servers for a load run: on loopback, in processes of their own, and ended with the run.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Stats } from "../../src/model/stats.js";

/** This file runs from dist/load/support. */
export const root = fileURLToPath(new URL("../../..", import.meta.url));

export interface ServerProcess {
  url: string;
  process: ChildProcess;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const children = new Set<ChildProcess>();
const folders: string[] = [];

process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** In the checkout, because the system's temporary folder may be in memory, where an fsync costs nothing. */
export function scratchFolder(): string {
  const parent = join(root, "dist", "scratch");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "run-"));
  folders.push(folder);
  return folder;
}

/** Runs Node with these arguments, and resolves when it prints a JSON line with a `url`. */
export async function startProcess(nodeArguments: string[]): Promise<ServerProcess> {
  const child = spawn(process.execPath, nodeArguments, { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
  children.add(child);
  const exited = once(child, "close").then(() => children.delete(child));
  let errors = "";
  child.stderr.on("data", (text) => {
    errors += text;
  });
  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on("line", (line) => {
      const { url, level = 0 } = line.startsWith("{") ? JSON.parse(line) : { url: undefined };
      if (url) resolve(url);
      // From pino's level "error" up.
      if (level >= 50) console.error(line);
    });
    void exited.then(() => reject(new Error(`The server did not start:\n${errors}`)));
  });
  return {
    url,
    process: child,
    async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
      child.kill(signal);
      await exited;
    },
  };
}

export interface ServiceOptions {
  jobs?: string;
  store?: string;
  flags?: string[];
}

/** `stepwell serve` with its defaults, the jobs in load/jobs and an empty store, unless told otherwise. */
export function startService(options: ServiceOptions = {}): Promise<ServerProcess> {
  const { jobs = "load/jobs", store = join(scratchFolder(), "stepwell.db"), flags = [] } = options;
  return startProcess([
    "dist/src/cli/main.js",
    "serve",
    "--port",
    "0",
    "--jobs",
    jobs,
    "--store",
    store,
    ...flags,
  ]);
}

/** Sends `body` as a POST if there is one, and throws unless the answer is a 2xx. */
export async function call<Body>(
  url: string,
  body?: unknown,
  headers: Record<string, string> = {},
): Promise<Body> {
  const response = await fetch(
    url,
    body === undefined ? { headers } : { method: "POST", body: JSON.stringify(body), headers },
  );
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return (await response.json()) as Body;
}

const BATCH = 1000;

/** `count` is a multiple of 1,000. */
export async function submitMany(
  { url }: ServerProcess,
  count: number,
  job: (index: number) => object,
): Promise<void> {
  for (let sent = 0; sent < count; sent += BATCH) {
    await call(
      `${url}/jobs/batch`,
      Array.from({ length: BATCH }, (_, index) => job(sent + index)),
    );
  }
}

/** Polls until `isReached` says yes, and throws if that takes longer than `limitMs`. */
export async function untilStats(
  url: string,
  isReached: (stats: Stats) => boolean,
  limitMs = 120_000,
): Promise<Stats> {
  for (const end = Date.now() + limitMs; ; await new Promise((resolve) => setTimeout(resolve, 20))) {
    const stats = await call<Stats>(`${url}/stats`);
    if (isReached(stats)) return stats;
    if (Date.now() > end) throw new Error(`Gave up waiting, with these jobs: ${JSON.stringify(stats.jobs)}`);
  }
}

/** Resident memory. Linux only. */
export function memoryMiB({ process: { pid } }: ServerProcess): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

/** The processor time that all its threads have used. Linux only. */
export function cpuMs({ process: { pid } }: ServerProcess): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1]?.split(" ") ?? [];
  // User and system time, in ticks of 10 ms.
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** The share of one core that all its threads use over the next `ms`. Linux only. */
export async function coreShare(service: ServerProcess, ms: number): Promise<number> {
  const before = cpuMs(service);
  await new Promise((resolve) => setTimeout(resolve, ms));
  return (cpuMs(service) - before) / ms;
}

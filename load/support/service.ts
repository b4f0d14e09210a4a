// Starts Stepwell and other Node servers on loopback, each in a process that ends with the run.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { scratchFolder, spawnChild } from "../harness/cleanup.js";

/** A server that this run has started. */
export interface ServerProcess {
  url: string;
  process: ChildProcess;
  /** Sends the signal, by default SIGTERM, and resolves when the process has ended. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Runs Node with these arguments, and resolves when it prints a JSON line with a `url`. */
export async function startProcess(nodeArguments: string[]): Promise<ServerProcess> {
  const child = spawnChild(process.execPath, nodeArguments);
  const exited = once(child, "close");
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
  /** The folder of job modules, relative to the checkout. */
  jobs?: string;
  store?: string;
  /** Flags for `stepwell serve`. */
  flags?: string[];
  /** Flags for Node itself. */
  nodeFlags?: string[];
}

/** Returns a path for a new SQLite store, which is removed when the run ends. */
export function newStore(): string {
  return join(scratchFolder(), "stepwell.db");
}

/** Starts `stepwell serve`, by default with no flags, the jobs in load/jobs and an empty store. */
export function startService(options: ServiceOptions = {}): Promise<ServerProcess> {
  const { jobs = "load/jobs", store = newStore(), flags = [], nodeFlags = [] } = options;
  const serve = ["serve", "--port", "0", "--jobs", jobs, "--store", store, ...flags];
  return startProcess([...nodeFlags, "dist/src/cli/main.js", ...serve]);
}

/** Starts the bare route, alone or in front of the peer that this module and database URL give. */
export function startBareRoute(...peer: [] | [module: string, database: string]): Promise<ServerProcess> {
  return startProcess(["dist/load/support/bare-route.js", ...peer]);
}

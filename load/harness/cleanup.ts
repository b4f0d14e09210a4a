// Starts child processes and makes folders, and removes both when the run ends: normally, by an error or by a signal.
// A `Postgres` has an exit hook of its own, because the tests use it without this module.
import {
  type ChildProcess,
  type ChildProcessWithoutNullStreams,
  type SpawnOptionsWithoutStdio,
  spawn,
} from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The root of the checkout. This file runs from dist/load/harness. */
export const root = fileURLToPath(new URL("../../..", import.meta.url));

const children = new Set<ChildProcess>();
const folders: string[] = [];

process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
// By default a signal skips the exit hooks. The in-process suites do not import this module, and must not: they
// keep the event loop busy, so a handler would delay Ctrl-C.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));

/** Spawns a process, by default in the root of the checkout. It is killed if it is still running at the end. */
export function spawnChild(
  command: string,
  args: string[],
  options: SpawnOptionsWithoutStdio = {},
): ChildProcessWithoutNullStreams {
  const child = spawn(command, args, { cwd: root, ...options });
  children.add(child);
  return child.on("close", () => children.delete(child));
}

/** Makes a temporary folder in the checkout. The system's own may be in memory, where an fsync costs nothing. */
export function scratchFolder(): string {
  const parent = join(root, "dist", "scratch");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "run-"));
  folders.push(folder);
  return folder;
}

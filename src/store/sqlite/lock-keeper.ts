// Holds a SQLite store's locks in a second process, where users' code cannot drop them.
//
// POSIX drops all of a process's locks on a file when any of its threads closes that file, so a job need only read the
// store's folder. A second service could then start. And any other connection, even a backup's, would take itself for
// the only one and reset `-shm` under the service. Node has no call for the kinds of lock that survive a close.
import { type ChildProcess, spawn } from "node:child_process";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Log } from "../../platform/log.js";

const MAIN = fileURLToPath(new URL("./lock-keeper-main.js", import.meta.url));

/**
 * Resolves once the locks are held, with a function that releases them. They also end with this process. The store must
 * be open. If the second process fails, that is logged and the service goes on with its own locks.
 */
export async function keepLocks(store: string, log: Log): Promise<() => Promise<void>> {
  const warn = (cause: unknown): void =>
    log(
      "warn",
      "The store's lock keeper is not running; until a restart, let no job open the store's files",
      {
        cause: String(cause),
      },
    );
  let keeper: ChildProcess;
  try {
    keeper = spawn(process.execPath, [MAIN, resolve(store)], {
      stdio: ["pipe", "pipe", "inherit"],
      // Out of reach of a terminal's Ctrl-C, and without the preloads and certificates that are meant for the service.
      detached: true,
      env: { ...process.env, NODE_OPTIONS: "", NODE_EXTRA_CA_CERTS: "", ELECTRON_RUN_AS_NODE: "1" },
    });
  } catch (error) {
    warn(error);
    return async () => {};
  }
  let isReleased = false;
  const ended = new Promise((end) => {
    keeper.on("error", end).on("exit", (code, signal) => end(signal ?? `exit code ${code}`));
  }).then((cause) => isReleased || warn(cause));
  await Promise.race([ended, new Promise((held) => keeper.stdout?.once("data", held))]);
  return async () => {
    isReleased = true;
    keeper.kill("SIGKILL");
    await ended;
  };
}

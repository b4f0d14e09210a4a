// `stepwell dev`: runs the service in a child process, and restarts it when a job's code changes. A module cannot be
// unloaded, so new code needs a new process. Jobs are durable and resume in it.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { Command } from "commander";
import { StepwellError } from "../model/errors.js";
import type { ServiceConfig } from "../service/config.js";
import { dotenvFiles, reloadedEnvironment } from "./dotenv.js";
import { fileChanges } from "./file-changes.js";
import { addServeOptions, configOf } from "./serve-options.js";
import { warn } from "./terminal.js";

/** The default `--grace`: short, so that a save takes effect soon. A task that this cuts short runs again. */
const GRACE_MS = 500;
/** How long past its grace period the service may take to end, before it is killed as stuck in the old code. */
const KILL_DELAY_MS = 2000;

/** The one message that the child process is sent. `isFirst` is false after a reload. */
export interface DevServiceStart {
  config: ServiceConfig;
  isFirst: boolean;
}

/** The one message that the child process sends, whether or not the job modules have loaded. */
export interface DevServiceLoaded {
  stepwellDependencies: string[];
}

function launch(start: DevServiceStart, watched: Set<string>): ChildProcess {
  const child = fork(new URL("./dev-service.js", import.meta.url), { env: reloadedEnvironment() });
  child.send(start);
  // A job module may send messages of its own.
  child.on("message", (message: Partial<DevServiceLoaded> | null) => {
    for (const path of message?.stepwellDependencies ?? []) watched.add(path);
  });
  return child.once(
    "exit",
    () => child.killed || warn("The service has stopped. Save a file to start it again."),
  );
}

async function stop(child: ChildProcess | undefined, graceMs: number): Promise<void> {
  if (!child || child.exitCode !== null || child.signalCode !== null) return;
  const force = setTimeout(() => child.kill("SIGKILL"), graceMs + KILL_DELAY_MS);
  // A second signal would end it without its grace period.
  if (!child.killed) child.kill("SIGTERM");
  await once(child, "exit");
  clearTimeout(force);
}

async function dev(config: ServiceConfig, alsoWatched: string[]): Promise<void> {
  if (config.jobs === undefined) {
    const message = "There is no ./jobs to watch. Make it with `stepwell init`, or name another with --jobs.";
    throw new StepwellError("invalid_config", message);
  }
  let child: ChildProcess | undefined;
  let isEnding = false;
  const end = async (): Promise<void> => {
    isEnding = true;
    await stop(child, config.grace);
    process.exit(0);
  };
  process.on("SIGTERM", end).on("SIGINT", end);

  const watched = new Set([config.jobs, ...dotenvFiles(), ...alsoWatched]);
  for await (const _change of fileChanges(watched)) {
    if (child) warn("A file has changed; reloading.");
    await stop(child, config.grace);
    if (!isEnding) child = launch({ config, isFirst: !child }, watched);
  }
}

export function devCommand(): Command {
  const command = addServeOptions(new Command("dev").description("run the service, and reload jobs on save"));
  command.options.find((option) => option.name() === "grace")?.default(GRACE_MS, `${GRACE_MS}ms`);
  return command
    .setOptionValueWithSource("grace", GRACE_MS, "default")
    .option(
      "--watch <path>",
      "a file or folder to watch besides the jobs and what they import; repeatable",
      (path, earlier: string[] = []) => [...earlier, path],
    )
    .action(({ watch = [] }: { watch?: string[] }) => dev(configOf(command), watch));
}

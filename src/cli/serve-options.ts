import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf, StepwellError } from "../model/errors.js";
import { formatDuration, parseDuration } from "../model/time.js";
import { defaults, type ServiceConfig } from "../service/config.js";

const DEFAULT_JOBS = "./jobs";

interface Flags
  extends Omit<
    ServiceConfig,
    "blockLimitMs" | "leaseMs" | "stopDelayMs" | "graceMs" | "retainMs" | "allowHosts" | "allowOrigins"
  > {
  blockLimit: number;
  lease: number;
  stopDelay: number;
  grace: number;
  retain: number;
  allowHost?: string[];
  allowOrigin?: string[];
}

/** A flag that is also the environment variable `STEPWELL_` plus its name. */
function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`STEPWELL_${option.name().replaceAll("-", "_").toUpperCase()}`);
}

function count(flags: string, description: string, fallback: number, least = 1, most = 2 ** 31 - 1): Option {
  return flag(flags, description)
    .default(fallback)
    .argParser((text) => {
      if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
      throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
    });
}

function duration(flags: string, description: string, fallbackMs: number, leastMs = 0): Option {
  return flag(flags, description)
    .default(fallbackMs, formatDuration(fallbackMs))
    .argParser((text) => {
      try {
        const ms = parseDuration(text);
        if (ms < leastMs) throw new RangeError(`It must be ${formatDuration(leastMs)} or more`);
        return ms;
      } catch (error) {
        throw new InvalidArgumentError(`${messageOf(error)}.`);
      }
    });
}

/** A flag that may be repeated. Commas also separate values, which is how its variable holds several. */
function list(flags: string, description: string): Option {
  return flag(flags, `${description}; repeatable`).argParser((text, earlier: string[] = []) => [
    ...earlier,
    ...text.split(/[\s,]+/).filter((value) => value !== ""),
  ]);
}

export function addServeOptions(command: Command): Command {
  const options = [
    flag("--jobs <folder>", `the folder of job modules (default: ${DEFAULT_JOBS}, if it exists)`),
    flag("--store <location>", "a SQLite file, or a postgres:// URL").default(defaults.store),
    flag("--host <address>", "where to listen").default(defaults.host),
    count("--port <number>", "the port; 0 takes a free one", defaults.port, 0, 65_535),
    count("--threads <count>", "coroutine threads", defaults.threads, 1, 256),
    count("--task-threads <count>", "threads for CPU-heavy tasks", defaults.taskThreads, 1, 1024),
    count("--concurrency <count>", "jobs running at once on this node", defaults.concurrency),
    count("--max-queued <count>", "beyond this many queued jobs, submissions get 429", defaults.maxQueued),
    duration(
      "--block-limit <duration>",
      "how long one job may hold a coroutine thread",
      defaults.blockLimitMs,
      100,
    ),
    duration(
      "--lease <duration>",
      "on PostgreSQL, how soon a dead node's jobs are taken over",
      defaults.leaseMs,
    ),
    duration(
      "--stop-delay <duration>",
      "time to go on serving at shutdown, with /ready at 503",
      defaults.stopDelayMs,
    ),
    duration("--grace <duration>", "time for tasks to finish at shutdown", defaults.graceMs),
    duration("--retain <duration>", "how long finished jobs are kept", defaults.retainMs),
    flag("--token <token>", "require this bearer token"),
    flag("--read-token <token>", "a second token, which can only read"),
    // Not through `flag`: commander would take any value for a yes, "false" included.
    new Option("--no-auth", "listen beyond loopback without a token (env: STEPWELL_NO_AUTH)"),
    list("--allow-host <host>", "a private host or range that programs and webhooks may reach"),
    list("--allow-origin <origin>", "a web origin whose pages may call the API"),
    flag("--webhook-secret <secret>", "sign webhooks with this: whsec_ and a key in base64"),
    flag("--log-level <level>", "how much to log")
      .choices(["fatal", "error", "warn", "info", "debug", "trace", "silent"])
      .default(defaults.logLevel),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

function isSwitchedOn(variable: string): boolean {
  const value = process.env[variable]?.toLowerCase() ?? "";
  if (["1", "true", "yes"].includes(value)) return true;
  if (["", "0", "false", "no"].includes(value)) return false;
  throw new StepwellError("invalid_config", `${variable} must be true or false.`);
}

export function configOf(command: Command): ServiceConfig {
  const {
    blockLimit,
    lease,
    stopDelay,
    grace,
    retain,
    allowHost = [],
    allowOrigin = [],
    ...flags
  } = command.opts<Flags>();
  return {
    ...flags,
    jobs: flags.jobs ?? (existsSync(DEFAULT_JOBS) ? DEFAULT_JOBS : undefined),
    blockLimitMs: blockLimit,
    leaseMs: lease,
    stopDelayMs: stopDelay,
    graceMs: grace,
    retainMs: retain,
    allowHosts: allowHost,
    allowOrigins: allowOrigin,
    auth: flags.auth && !isSwitchedOn("STEPWELL_NO_AUTH"),
  };
}

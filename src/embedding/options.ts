import { fileURLToPath } from "node:url";
import type { LevelWithSilent } from "pino";
import { z } from "zod";
import { check, durationSchema } from "../model/check.js";
import { messageOf, StepwellError } from "../model/errors.js";
import type { Duration } from "../model/time.js";
import { defaults, type ServiceConfig } from "../service/config.js";

/** Each means what the flag of `stepwell serve` with its name means, and has the same default. */
export interface StepwellOptions {
  /** The folder of job modules. There is no default. Threads load the modules themselves, hence not definitions. */
  jobs?: string | URL;
  /** A SQLite file, or a `postgres://` URL. */
  store?: string;
  threads?: number;
  taskThreads?: number;
  concurrency?: number;
  maxQueued?: number;
  blockLimit?: Duration;
  lease?: Duration;
  grace?: Duration;
  retain?: Duration;
  token?: string;
  readToken?: string;
  /** False says that something else guards the service, as `--no-auth` does. */
  auth?: boolean;
  allowHosts?: string[];
  allowOrigins?: string[];
  webhookSecret?: string;
  /** Called if the engine's thread dies, after which no job runs. By default the error ends the process. */
  onFailure?: (error: Error) => void;
}

export interface ServiceOptions extends StepwellOptions {
  host?: string;
  /** 0 takes a free one. */
  port?: number;
  stopDelay?: Duration;
  logLevel?: LevelWithSilent;
}

const count = (most = 2 ** 31 - 1): z.ZodInt => z.int().min(1).max(most);
const atLeast = (ms: number): typeof durationSchema =>
  durationSchema.refine((given) => given >= ms, `must be ${ms}ms or more`);

export const pluginSchema = z.strictObject({
  jobs: z.union([z.string(), z.instanceof(URL).transform((url) => fileURLToPath(url))]).optional(),
  store: z.string().default(defaults.store),
  threads: count(256).default(defaults.threads),
  taskThreads: count(1024).default(defaults.taskThreads),
  concurrency: count().default(defaults.concurrency),
  maxQueued: count().default(defaults.maxQueued),
  blockLimit: atLeast(100).default(defaults.blockLimitMs),
  lease: durationSchema.default(defaults.leaseMs),
  grace: durationSchema.default(defaults.graceMs),
  retain: durationSchema.default(defaults.retainMs),
  token: z.string().optional(),
  readToken: z.string().optional(),
  auth: z.boolean().default(defaults.auth),
  allowHosts: z.array(z.string()).default([]),
  allowOrigins: z.array(z.string()).default([]),
  webhookSecret: z.string().optional(),
});

export const serviceSchema = pluginSchema.extend({
  host: z.string().default(defaults.host),
  port: z.int().min(0).max(65_535).default(defaults.port),
  stopDelay: durationSchema.default(defaults.stopDelayMs),
  logLevel: z.enum(["fatal", "error", "warn", "info", "debug", "trace", "silent"]).default(defaults.logLevel),
});

export function toConfig(schema: typeof pluginSchema | typeof serviceSchema, options: object): ServiceConfig {
  try {
    const checked = check<z.output<typeof pluginSchema> & { stopDelay?: number }>(schema, options);
    const { blockLimit, lease, grace, retain, stopDelay = defaults.stopDelayMs, ...same } = checked;
    const durations = { blockLimitMs: blockLimit, leaseMs: lease, graceMs: grace, retainMs: retain };
    return { ...defaults, ...same, ...durations, stopDelayMs: stopDelay };
  } catch (error) {
    throw new StepwellError("invalid_config", `Stepwell's options are faulty: ${messageOf(error)}`);
  }
}

/** A service that looks alive and runs nothing is worse than a process that its supervisor starts again. */
export function endProcess(error: Error): never {
  throw new Error("Stepwell's engine has stopped; start the process again.", { cause: error });
}

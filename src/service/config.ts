// Every setting of a service, once. The flags of `serve`, their STEPWELL_ variables, the options of stepwell/server and
// their types are all made from this table.
import { availableParallelism } from "node:os";
import type { Duration } from "../model/time.js";
import { DEFAULT_LEASE_MS } from "../store/open.js";

const MAX_INT = 2 ** 31 - 1;

export type Setting = {
  /** As commander takes it. The variable is `STEPWELL_` and the flag's name, in capitals with underscores. */
  flag: string;
  help: string;
  /** Set for what is the host application's business when the service is a plugin of it. */
  needsOwnServer?: true;
} & (
  | { kind: "text" | "path"; default?: string }
  | { kind: "choice"; choices: readonly string[]; default: string }
  | { kind: "count"; min: number; max: number; default: number }
  /** In milliseconds. */
  | { kind: "duration"; min: number; default: number }
  | { kind: "list"; default: readonly string[] }
  /** On, unless its `--no-` flag is given. */
  | { kind: "switch"; default: true }
);

/** By the name of the option, in the order of `--help`. A comment here is what an editor shows for the option. */
export const SETTINGS = {
  /** The folder of job modules. There is no default. It takes no definitions: each thread loads the modules itself. */
  jobs: {
    kind: "path",
    flag: "--jobs <folder>",
    help: "the folder of job modules (default: ./jobs, if it exists)",
  },
  /** A SQLite file, or a `postgres://` URL. */
  store: {
    kind: "text",
    flag: "--store <location>",
    help: "a SQLite file, or a postgres:// URL",
    default: "./stepwell.db",
  },
  host: {
    kind: "text",
    flag: "--host <address>",
    help: "where to listen",
    default: "127.0.0.1",
    needsOwnServer: true,
  },
  /** 0 takes a free one. */
  port: {
    kind: "count",
    flag: "--port <number>",
    help: "the port; 0 takes a free one",
    min: 0,
    max: 65_535,
    default: 3000,
    needsOwnServer: true,
  },
  /** Set it above the idle timeout of a load balancer in front, which may otherwise use a connection as it closes. */
  keepAlive: {
    kind: "duration",
    flag: "--keep-alive <duration>",
    help: "how long an idle connection is kept open",
    min: 1000,
    default: 72_000,
    needsOwnServer: true,
  },
  threads: {
    kind: "count",
    flag: "--threads <count>",
    help: "coroutine threads",
    min: 1,
    max: 256,
    default: Math.max(availableParallelism() - 1, 1),
  },
  taskThreads: {
    kind: "count",
    flag: "--task-threads <count>",
    help: "threads for CPU-heavy tasks",
    min: 1,
    max: 1024,
    default: availableParallelism(),
  },
  concurrency: {
    kind: "count",
    flag: "--concurrency <count>",
    help: "jobs running at once on this node",
    min: 1,
    max: MAX_INT,
    default: 10_000,
  },
  maxQueued: {
    kind: "count",
    flag: "--max-queued <count>",
    help: "beyond this many queued jobs, submissions get 429",
    min: 1,
    max: MAX_INT,
    default: 10_000_000,
  },
  blockLimit: {
    kind: "duration",
    flag: "--block-limit <duration>",
    help: "how long one job may hold a coroutine thread",
    min: 100,
    default: 30_000,
  },
  /** On PostgreSQL, how long after a node's last sign of life the others take over its jobs. */
  lease: {
    kind: "duration",
    flag: "--lease <duration>",
    help: "on PostgreSQL, how soon a dead node's jobs are taken over",
    min: 0,
    default: DEFAULT_LEASE_MS,
  },
  /** How long it keeps serving after it is asked to stop, while `/ready` gives 503 to turn a load balancer away. */
  stopDelay: {
    kind: "duration",
    flag: "--stop-delay <duration>",
    help: "time to go on serving at shutdown, with /ready at 503",
    min: 0,
    default: 0,
    needsOwnServer: true,
  },
  grace: {
    kind: "duration",
    flag: "--grace <duration>",
    help: "time for tasks to finish at shutdown",
    min: 0,
    default: 10_000,
  },
  retain: {
    kind: "duration",
    flag: "--retain <duration>",
    help: "how long finished jobs are kept",
    min: 0,
    default: 7 * 24 * 60 * 60 * 1000,
  },
  token: { kind: "text", flag: "--token <token>", help: "require this bearer token" },
  /** Lets its bearer read everything and write nothing. */
  readToken: { kind: "text", flag: "--read-token <token>", help: "a second token, which can only read" },
  /** False says that something else guards the service, as `--no-auth` does. */
  auth: { kind: "switch", flag: "--no-auth", help: "listen beyond loopback without a token", default: true },
  /** Private hosts that programs and webhooks may reach. */
  allowHosts: {
    kind: "list",
    flag: "--allow-host <host>",
    help: "a private host or range that programs and webhooks may reach",
    default: [],
  },
  /** Web origins whose pages may call the API. */
  allowOrigins: {
    kind: "list",
    flag: "--allow-origin <origin>",
    help: "a web origin whose pages may call the API",
    default: [],
  },
  /** The address at which others reach the service, with a plugin's prefix. Signal URLs begin with it. */
  publicUrl: {
    kind: "text",
    flag: "--public-url <url>",
    help: "the address at which others reach the service, for signal URLs",
  },
  /** Signs webhooks: `whsec_` and a key in base64. */
  webhookSecret: {
    kind: "text",
    flag: "--webhook-secret <secret>",
    help: "sign webhooks with this: whsec_ and a key in base64",
  },
  /** Turns tracing on: the OTLP/HTTP collector's address, such as `http://collector:4318`. */
  otlpEndpoint: {
    kind: "text",
    flag: "--otlp-endpoint <url>",
    help: "send traces to this collector (default: OTEL_EXPORTER_OTLP_ENDPOINT)",
  },
  logLevel: {
    kind: "choice",
    flag: "--log-level <level>",
    help: "how much to log",
    choices: ["fatal", "error", "warn", "info", "debug", "trace", "silent"],
    default: "info",
    needsOwnServer: true,
  },
} as const satisfies Record<string, Setting>;

type Settings = typeof SETTINGS;

/** For each kind of setting, what an option may be given as, and what that becomes. */
interface Forms {
  text: { given: string; parsed: string };
  path: { given: string | URL; parsed: string };
  count: { given: number; parsed: number };
  duration: { given: Duration; parsed: number };
  list: { given: string[]; parsed: string[] };
  switch: { given: boolean; parsed: boolean };
}

type ValueOf<Entry extends Setting, Form extends "given" | "parsed"> = Entry extends { kind: "choice" }
  ? Entry["choices"][number]
  : Forms[Exclude<Entry["kind"], "choice">][Form];

type NamesWith<Shape> = {
  [Name in keyof Settings]: Settings[Name] extends Shape ? Name : never;
}[keyof Settings];
type Values<Form extends "given" | "parsed"> = {
  -readonly [Name in keyof Settings]?: ValueOf<Settings[Name], Form>;
};

/** The settings as code may give them. */
export type GivenSettings = Values<"given">;

/** The names of the settings that a plugin does not take. */
export type OwnServerSetting = NamesWith<{ needsOwnServer: true }>;

/** The settings of a service, checked and with their defaults. Durations are in milliseconds. */
export type ServiceConfig = Values<"parsed"> &
  Required<Pick<Values<"parsed">, NamesWith<{ default: unknown }>>> & {
    /** Set by the command line, where OpenTelemetry's variables can turn tracing on. */
    readsOtelVariables?: true;
  };

/** Makes a config of what `parsedValue` gives for each setting. Undefined stands for the default. */
export function buildConfig(parsedValue: (name: string, setting: Setting) => unknown): ServiceConfig {
  const entries = Object.entries<Setting>(SETTINGS).map(([name, setting]) => {
    const value = parsedValue(name, setting);
    // An empty path would be taken for the working folder.
    return [name, setting.kind === "path" && value === "" ? setting.default : (value ?? setting.default)];
  });
  return Object.fromEntries(entries);
}

export const defaults: ServiceConfig = buildConfig(() => undefined);

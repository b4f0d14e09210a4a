import { availableParallelism } from "node:os";
import type { LevelWithSilent } from "pino";
import { DEFAULT_LEASE_MS } from "../store/open.js";

export interface ServiceConfig {
  /** The folder of job modules. */
  jobs?: string;
  store: string;
  host: string;
  port: number;
  threads: number;
  taskThreads: number;
  concurrency: number;
  maxQueued: number;
  blockLimitMs: number;
  /** On PostgreSQL, how long after a node's last sign of life the others take over its jobs. */
  leaseMs: number;
  /** How long it goes on serving after it is told to stop, while `/ready` sends a load balancer away. */
  stopDelayMs: number;
  graceMs: number;
  retainMs: number;
  token?: string;
  /** Lets its bearer read everything and write nothing. */
  readToken?: string;
  /** False lets the service bind beyond loopback without a token. */
  auth: boolean;
  /** Private hosts that programs and webhooks may reach. */
  allowHosts: string[];
  /** Web origins whose pages may call the API. */
  allowOrigins: string[];
  /** Signs webhooks: `whsec_` and a key in base64. */
  webhookSecret?: string;
  logLevel: LevelWithSilent;
}

export const defaults: ServiceConfig = {
  store: "./stepwell.db",
  host: "127.0.0.1",
  port: 3000,
  threads: Math.max(availableParallelism() - 1, 1),
  taskThreads: availableParallelism(),
  concurrency: 10_000,
  maxQueued: 10_000_000,
  blockLimitMs: 30_000,
  leaseMs: DEFAULT_LEASE_MS,
  stopDelayMs: 0,
  graceMs: 10_000,
  retainMs: 7 * 24 * 60 * 60 * 1000,
  auth: true,
  allowHosts: [],
  allowOrigins: [],
  logLevel: "info",
};

// An engine's settings and dependencies. Unlike a `NodeSession`, they all outlast a failed commit.

import type { Clock } from "../platform/clock.js";
import type { Log } from "../platform/log.js";
import type { FailureLog } from "./failure-log.js";
import type { Meters } from "./meters.js";
import type { RunnerThread } from "./runs.js";
import type { Telemetry } from "./telemetry.js";
import type { TypeRegistry } from "./type-registry.js";
import type { Watches } from "./watches.js";
import type { WebhookSender, WebhookSettings } from "./webhooks/sender.js";

export interface EngineSettings {
  concurrency: number;
  maxQueued: number;
  retainMs: number;
  /** For so long a node whose commits fail keeps its jobs in memory, and lets their tasks go on. */
  leaseMs: number;
  /** The most input and journal text that is loaded at once. By default it is a share of the heap. */
  maxLoadedSize?: number;
  /** For tests that crash over and over on purpose: no job becomes a suspect for that. */
  forgivesDeaths?: boolean;
  /** Without them, as in the test kit, a job's webhook is ignored. */
  webhooks?: WebhookSettings;
}

export interface EngineDeps extends Telemetry {
  readonly clock: Clock;
  readonly settings: EngineSettings;
  readonly threads: ReadonlySet<RunnerThread>;
  readonly types: TypeRegistry;
  readonly watches: Watches;
  readonly webhookSender: WebhookSender;
  readonly meters: Meters;
  readonly log: Log;
  readonly failureLog: FailureLog;
  /** When this engine was made. Unlike a session's start, no outage changes it. */
  readonly startedAt: number;
  /** Asks for the quarantine thread to be started or stopped. Without this, suspects run beside other jobs. */
  readonly wantQuarantine?: (isWanted: boolean) => void;
}

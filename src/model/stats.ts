// The names and shapes of the figures in `/stats` and `/stats/history`.
import type { DurationSummary } from "../platform/histogram.js";
import type { JobState } from "./job.js";

export const COUNTER_NAMES = [
  "submitted",
  "started",
  "succeeded",
  "failed",
  "cancelled",
  "steps",
  "retries",
  "replays",
  "events",
  "commits",
  "failedCommits",
  "webhooksDelivered",
  "webhookRetries",
  "webhooksAbandoned",
] as const;

export type CounterName = (typeof COUNTER_NAMES)[number];

export const ENGINE_DURATION_NAMES = ["queueWait", "step", "job", "commit"] as const;

export type EngineDurationName = (typeof ENGINE_DURATION_NAMES)[number];

export interface TimerStats {
  name: string;
  period: number;
  running: boolean;
  timesRun: number;
}

/** What a coroutine thread publishes about itself. */
export interface ThreadStatus {
  status: "starting" | "running" | "stopped";
  coroutines: number;
  cycles: number;
}

export interface ThreadStats extends ThreadStatus {
  id: number;
  /** The share of the last second in which it was busy, from 0 to 1. */
  utilization: number;
}

/** A node of a cluster, whose lease has not expired. */
export interface NodeStats {
  id: string;
  host: string;
  pid: number;
  status: "running" | "draining";
  concurrency: number;
  /** What it has code for. */
  types: { name: string; versions: number[] }[];
  joinedAt: string;
  leaseEndsAt: string;
}

/** The service's figures, as `GET /stats` gives them. */
export interface Stats {
  uptimeMs: number;
  counters: Record<CounterName, number>;
  jobs: Record<JobState, number>;
  /** The same counts for each type that has jobs, whether or not its code is loaded. */
  types: { name: string; jobs: Record<JobState, number> }[];
  queues: { name: string; count: number }[];
  threads: ThreadStats[];
  timers: TimerStats[];
  durations: Record<EngineDurationName | "cycle", DurationSummary>;
  watchers: number;
  /** Empty on SQLite. */
  nodes: NodeStats[];
}

/** One second of the service's life, for charts. The counts are of that second. */
export interface StatsSample {
  at: string;
  submitted: number;
  succeeded: number;
  failed: number;
  steps: number;
  queued: number;
  running: number;
  waiting: number;
  /** The means over that second, or null if there was nothing to measure. */
  queueWaitMs: number | null;
  jobMs: number | null;
}

/** A minute or more of the whole service's life, from `at` on. The numbers of jobs in a state are the last known. */
export interface HistorySample extends StatsSample {
  cancelled: number;
}

/** Stored history, as `GET /stats/history` gives it for a range. Every period has a sample, oldest first. */
export interface StatsHistory {
  periodMs: number;
  samples: HistorySample[];
}

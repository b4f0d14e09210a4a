// Lists the comparisons of the speed suite. Each entry is a row, with its two sides and its target.
import { randomUUID } from "node:crypto";
import type { Comparison } from "../harness/comparison.js";
import { type ServerProcess, startBareRoute, startProcess, startService } from "../support/service.js";
import {
  batchedJobsPerSecond,
  broadcastsPerSecond,
  eventsPerSecond,
  jobsPerSecond,
  type Measure,
  medianWaitMs,
  requestsPerSecond,
  variedJobsPerSecond,
} from "./measures.js";
import { startBullMq, startDbos, startServiceOnPostgres } from "./servers.js";

/** One side of a comparison: a server, and what to measure on it in each round. */
export interface Side {
  start(): Promise<ServerProcess>;
  measure: Measure;
}

export interface ServerComparison extends Comparison<Side> {
  /** Whether `--chart` draws it. */
  isCharted?: boolean;
}

async function startWithAMillion(): Promise<ServerProcess> {
  const service = await startService();
  await batchedJobsPerSecond(1_000_000)(service);
  return service;
}

const withTaskThreads = (threads: number): Side => ({
  start: () => startService({ flags: ["--task-threads", `${threads}`] }),
  measure: jobsPerSecond("heavy", 128),
});

// The counts give each round a few seconds.
export const comparisons: Record<string, ServerComparison> = {
  empty: {
    isCharted: true,
    work: "empty jobs a second, SQLite",
    against: "BullMQ",
    ours: { start: startService, measure: jobsPerSecond("empty", 60_000) },
    theirs: { start: startBullMq, measure: jobsPerSecond("empty", 30_000) },
    target: { min: 2 },
  },
  steps: {
    isCharted: true,
    work: "three-step jobs a second, SQLite",
    against: "BullMQ",
    ours: { start: startService, measure: jobsPerSecond("three-steps", 40_000) },
    theirs: { start: startBullMq, measure: jobsPerSecond("three-steps", 20_000) },
    target: { min: 2 },
  },
  postgres: {
    isCharted: true,
    work: "three-step jobs a second, PostgreSQL",
    against: "DBOS",
    ours: { start: startServiceOnPostgres, measure: jobsPerSecond("three-steps", 20_000) },
    theirs: { start: startDbos, measure: jobsPerSecond("three-steps", 1500) },
    target: { min: 10 },
  },
  batches: {
    work: "empty jobs a second, in batches of 1,000",
    against: "requests to the bare route",
    ours: { start: startService, measure: batchedJobsPerSecond(150_000) },
    theirs: { start: startBareRoute, measure: requestsPerSecond(100_000) },
    target: { min: 1.5 },
  },
  wait: {
    work: "median ms of a submission with `?wait`, idle",
    against: "BullMQ",
    ours: { start: startService, measure: medianWaitMs(1500) },
    theirs: { start: startBullMq, measure: medianWaitMs(1500) },
    target: { max: 1 },
  },
  watchers: {
    work: "events a second to 1,000 watchers",
    against: "a bare `ws` broadcast",
    ours: { start: startService, measure: eventsPerSecond(300) },
    theirs: {
      start: () => startProcess(["dist/load/speed/bare-broadcast.js"]),
      measure: broadcastsPerSecond(300),
    },
    target: { min: 0.5 },
  },
  million: {
    work: "empty jobs a second, with a million stored",
    against: "a new store",
    ours: { start: startWithAMillion, measure: jobsPerSecond("empty", 40_000) },
    theirs: { start: startService, measure: jobsPerSecond("empty", 40_000) },
    target: { min: 0.7 },
  },
  unique: {
    work: "three-step jobs a second, each with a random unique key",
    against: "without one",
    ours: {
      start: startService,
      measure: variedJobsPerSecond("three-steps", 30_000, () => ({ unique: { key: randomUUID() } })),
    },
    theirs: { start: startService, measure: variedJobsPerSecond("three-steps", 30_000, () => ({})) },
    target: { min: 0.8 },
  },
  pool: {
    work: "CPU-heavy steps a second, two pool threads",
    against: "one",
    ours: withTaskThreads(2),
    theirs: withTaskThreads(1),
    target: { min: 1.7 },
  },
};

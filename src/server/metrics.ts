// Prints the figures of /stats in Prometheus's text format. They are counted elsewhere.

import type { Stats } from "../model/stats.js";
import type { DurationSummary } from "../platform/histogram.js";
import { type Family, formatFamily, type Sample, toSeconds } from "./prometheus.js";

export const DURATION_HELP: Record<keyof Stats["durations"], string> = {
  queueWait: "From when a job was due until it started.",
  step: "One attempt at a task.",
  job: "From a job's start to its end.",
  commit: "One commit to the store.",
  cycle: "One cycle of a coroutine thread.",
};

const toWords = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
const toSnakeCase = (name: string): string => toWords(name).replaceAll(" ", "_");

function durationFamilies(name: string, help: string, summary: DurationSummary): Family[] {
  const { count, sum, max, p50, p90, p99 } = summary;
  const quantiles = Object.entries({ 0.5: p50, 0.9: p90, 0.99: p99 }).map(([quantile, ms]) => ({
    labels: { quantile },
    value: count === 0 ? NaN : toSeconds(ms),
  }));
  const totals = [
    { suffix: "_sum", value: toSeconds(sum) },
    { suffix: "_count", value: count },
  ];
  return [
    [`${name}_duration_seconds`, "summary", `${help} Since the start.`, [...quantiles, ...totals]],
    [`${name}_duration_max_seconds`, "gauge", `${help} The longest so far.`, [{ value: toSeconds(max) }]],
  ];
}

function familiesOf(stats: Stats): Family[] {
  const byState = (jobs: Stats["jobs"], labels = {}): Sample[] =>
    Object.entries(jobs).map(([state, value]) => ({ labels: { ...labels, state }, value }));
  const byThread = (field: "coroutines" | "cycles" | "utilization"): Sample[] =>
    stats.threads.map((thread) => ({ labels: { thread: thread.id }, value: thread[field] }));
  const byType = stats.types.flatMap(({ name, jobs }) => byState(jobs, { type: name }));
  const byQueue = stats.queues.map(({ name, count }) => ({ labels: { queue: name }, value: count }));
  const byTimer = stats.timers.map(({ name, timesRun }) => ({ labels: { timer: name }, value: timesRun }));
  const counters = Object.entries(stats.counters).map(
    ([name, value]): Family => [
      `${toSnakeCase(name)}_total`,
      "counter",
      `This process's count of: ${toWords(name)}.`,
      [{ value }],
    ],
  );
  const durations = Object.entries(stats.durations).flatMap(([name, summary]) =>
    durationFamilies(toSnakeCase(name), Reflect.get(DURATION_HELP, name), summary),
  );
  return [
    ["uptime_seconds", "gauge", "Since this process started.", [{ value: toSeconds(stats.uptimeMs) }]],
    ...counters,
    ["jobs", "gauge", "Jobs in the store, by state.", byState(stats.jobs)],
    ["type_jobs", "gauge", "Jobs in the store, by type and state.", byType],
    ["queue_messages", "gauge", "Messages on their way between threads.", byQueue],
    ["thread_coroutines", "gauge", "Coroutines on a thread.", byThread("coroutines")],
    ["thread_cycles_total", "counter", "Cycles of a thread.", byThread("cycles")],
    [
      "thread_utilization_ratio",
      "gauge",
      "How busy a thread was in the last second.",
      byThread("utilization"),
    ],
    ["timer_runs_total", "counter", "Runs of a periodic duty.", byTimer],
    ...durations,
    [
      "nodes",
      "gauge",
      "Nodes of the cluster whose lease holds. 0 on SQLite.",
      [{ value: stats.nodes.length }],
    ],
    ["watchers", "gauge", "Open websockets and event streams.", [{ value: stats.watchers }]],
  ];
}

function processFamilies(): Family[] {
  const { user, system } = process.cpuUsage();
  return [
    ["process_cpu_seconds_total", "counter", "User and system CPU time.", [{ value: (user + system) / 1e6 }]],
    ["process_resident_memory_bytes", "gauge", "Resident memory.", [{ value: process.memoryUsage.rss() }]],
  ];
}

/** Gives the stats as metrics, with the process's CPU time and memory. */
export function formatMetrics(stats: Stats): string {
  return [
    ...familiesOf(stats).map((family) => formatFamily("stepwell_", family)),
    ...processFamilies().map((family) => formatFamily("", family)),
  ].join("");
}

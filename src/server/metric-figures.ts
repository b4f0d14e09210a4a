// Prints the metrics that /stats lacks: histograms, and what waits in the store.

import { type FinalState, isFinal, JOB_STATES } from "../model/job.js";
import type { Stats } from "../model/stats.js";
import type { StepLimit } from "../model/step-limits.js";
import { BucketHistogram } from "../platform/bucket-histogram.js";
import type { Backlog } from "../store/backlog.js";
import type { TicketCount, TicketSummary } from "../store/tickets.js";
import { DURATION_HELP } from "./metrics.js";
import { type Family, formatFamily, histogramSamples, type Sample, toSeconds } from "./prometheus.js";

export interface RequestDurations {
  method: string;
  route: string;
  status: number;
  histogram: BucketHistogram;
}

/** What `/metrics` has beyond `/stats`. */
export interface Figures {
  now: number;
  backlog: Backlog;
  tickets: TicketSummary;
  limits: ReadonlyMap<string, StepLimit>;
  types: { type: string; histograms: Record<"queueWait" | "attempt" | FinalState, SharedArrayBuffer> }[];
  requests: RequestDurations[];
  lag: Record<"http" | "engine" | "coroutine", BucketHistogram[]>;
  spans: Record<"exported" | "dropped", number>;
}

function histogramFamilies({ types, requests, lag }: Figures): Family[] {
  const byType = (name: "queueWait" | "attempt"): Sample[] =>
    types.flatMap(({ type, histograms }) =>
      histogramSamples({ type }, new BucketHistogram(histograms[name])),
    );
  const byEnd = types.flatMap(({ type, histograms }) =>
    JOB_STATES.filter(isFinal).flatMap((state) =>
      histogramSamples({ type, state }, new BucketHistogram(histograms[state])),
    ),
  );
  const byRoute = requests.flatMap(({ histogram, ...labels }) => histogramSamples(labels, histogram));
  const byThread = Object.entries(lag).flatMap(([thread, each]) => histogramSamples({ thread }, ...each));
  return [
    ["type_queue_wait_seconds", "histogram", DURATION_HELP.queueWait, byType("queueWait")],
    ["type_attempt_duration_seconds", "histogram", DURATION_HELP.step, byType("attempt")],
    ["type_job_duration_seconds", "histogram", DURATION_HELP.job, byEnd],
    ["http_request_duration_seconds", "histogram", "From a request to the end of its response.", byRoute],
    ["event_loop_lag_seconds", "histogram", "How late a timer fired, by the kind of thread.", byThread],
  ];
}

const ageOf = (since: number | null, now: number): number => toSeconds(Math.max(now - (since ?? now), 0));

function backlogFamilies({ types }: Stats, { backlog: { queued, webhooks }, now }: Figures): Family[] {
  const dueAt = new Map(queued.map((each) => [each.type, each.dueAt]));
  const ages = types.map(({ name }) => ({
    labels: { type: name },
    value: ageOf(dueAt.get(name) ?? null, now),
  }));
  return [
    ["oldest_queued_job_age_seconds", "gauge", "The longest that a job has been due, and not started.", ages],
    ["webhooks_pending", "gauge", "Webhooks that are not delivered yet.", [{ value: webhooks.count }]],
    [
      "webhooks_overdue_seconds",
      "gauge",
      "The longest that a webhook has been due, and not tried.",
      [{ value: ageOf(webhooks.dueAt, now) }],
    ],
  ];
}

const isInLine = ({ state }: TicketCount): boolean => state === "waiting" || state === "held";
const countOf = (counts: TicketCount[]): number => counts.reduce((sum, { count }) => sum + count, 0);

function queueFamilies({ tickets: { tickets }, now }: Figures): Family[] {
  const names = [...new Set(tickets.flatMap(({ queue }) => queue ?? []))];
  const byQueue = (value: (counts: TicketCount[]) => number): Sample[] =>
    names.map((queue) => ({
      labels: { queue },
      value: value(tickets.filter((each) => each.queue === queue)),
    }));
  // A turn is the time of a ticket's making, in microseconds.
  const oldest = (counts: TicketCount[]): number =>
    ageOf(Math.min(...counts.filter(isInLine).map(({ firstTurn }) => firstTurn / 1000)), now);
  return [
    [
      "remote_tasks_waiting",
      "gauge",
      "Remote tasks that wait for a worker or a limit.",
      byQueue((counts) => countOf(counts.filter(isInLine))),
    ],
    [
      "remote_tasks_claimed",
      "gauge",
      "Remote tasks that a worker has.",
      byQueue((counts) => countOf(counts.filter(({ state }) => state === "started"))),
    ],
    ["oldest_remote_task_age_seconds", "gauge", "The longest that one of them has waited.", byQueue(oldest)],
  ];
}

function limitFamilies({ limits, tickets: { tickets, limits: used } }: Figures): Family[] {
  const usage = new Map(used.map((each) => [each.name, each]));
  const names = [...new Set([...limits.keys(), ...usage.keys()])];
  const byLimit = (read: (name: string) => number | undefined): Sample[] =>
    names.flatMap((limit) => {
      const value = read(limit);
      return value === undefined ? [] : { labels: { limit }, value };
    });
  const waiting = (name: string): number =>
    countOf(tickets.filter((each) => isInLine(each) && JSON.parse(each.limits ?? "[]").includes(name)));
  return [
    [
      "limit_concurrency",
      "gauge",
      "The concurrency that a limit allows.",
      byLimit((name) => limits.get(name)?.concurrency),
    ],
    [
      "limit_active",
      "gauge",
      "How much of it is in use, over all keys.",
      byLimit((name) => usage.get(name)?.active ?? 0),
    ],
    [
      "limit_rate",
      "gauge",
      "The starts that a limit allows in its window.",
      byLimit((name) => limits.get(name)?.rateLimit?.limit),
    ],
    [
      "limit_starts",
      "gauge",
      "How many of them are used, over all keys.",
      byLimit((name) => usage.get(name)?.starts ?? 0),
    ],
    ["limit_tasks_waiting", "gauge", "Tasks that name a limit, and wait to start.", byLimit(waiting)],
    [
      "limit_paused",
      "gauge",
      "1 while a Retry-After holds a limit back.",
      byLimit((name) => (usage.get(name)?.pausedUntil ? 1 : 0)),
    ],
  ];
}

/** Gives the part of `/metrics` that follows the stats. */
export function formatFigures(stats: Stats, figures: Figures): string {
  const spans = Object.entries(figures.spans).map(([result, value]) => ({ labels: { result }, value }));
  const families: Family[] = [
    ...histogramFamilies(figures),
    ...backlogFamilies(stats, figures),
    ...queueFamilies(figures),
    ...limitFamilies(figures),
    ["spans_total", "counter", "Spans that were exported or dropped.", spans],
  ];
  return families.map((family) => formatFamily("stepwell_", family)).join("");
}

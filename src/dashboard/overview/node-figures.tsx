// The overview's section on this node: its counters, durations, threads, timers and queues.
import type { VNode } from "preact";
import type { Stats } from "../../model/stats.js";
import type { DurationSummary } from "../../platform/histogram.js";
import { formatCount, formatDuration } from "../format.js";
import { Card, Facts } from "../parts/layout.js";
import { Meter } from "../parts/marks.js";
import { type Column, Table } from "../parts/table.js";

/** `queueWait` becomes "Queue wait". */
const toWords = (name: string): string =>
  name
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/^./, (letter) => letter.toUpperCase());

const DURATIONS: Column<[string, DurationSummary]>[] = [
  { title: "Of", cell: ([name]) => toWords(name) },
  ...(["p50", "p90", "p99", "max"] as const).map(
    (title): Column<[string, DurationSummary]> => ({
      title,
      class: "number",
      cell: ([, summary]) => (summary.count === 0 ? "–" : formatDuration(summary[title])),
    }),
  ),
];

const THREADS: Column<Stats["threads"][number]>[] = [
  {
    title: "Thread",
    cell: ({ id, status }) => (
      <>
        {id} <span class="muted">{status}</span>
      </>
    ),
  },
  { title: "Coroutines", class: "number", cell: ({ coroutines }) => formatCount(coroutines) },
  { title: "Cycles", class: "number", cell: ({ cycles }) => formatCount(cycles) },
  {
    title: "Busy",
    class: "number",
    cell: ({ utilization }) => (
      <span class="busy">
        <Meter share={utilization} label="Busy" />
        <span>{Math.round(utilization * 100)}%</span>
      </span>
    ),
  },
];

const TIMERS: Column<Stats["timers"][number]>[] = [
  {
    title: "Timer",
    cell: ({ name, running }) => (
      <>
        {name} {!running && <span class="muted">stopped</span>}
      </>
    ),
  },
  { title: "Every", class: "number", cell: ({ period }) => formatDuration(period) },
  { title: "Runs", class: "number", cell: ({ timesRun }) => formatCount(timesRun) },
];

const QUEUES: Column<Stats["queues"][number]>[] = [
  { title: "Queue", cell: ({ name }) => name },
  { title: "Messages", class: "number", cell: ({ count }) => formatCount(count) },
];

export function NodeFigures({ stats }: { stats: Stats }): VNode {
  const counters = Object.entries({ ...stats.counters, watchers: stats.watchers });
  return (
    <>
      <h2 class="section-title">
        This node{" "}
        <span class="muted">
          since it started, {formatDuration(Math.floor(stats.uptimeMs / 1000) * 1000)} ago
        </span>
      </h2>
      <section class="card counters" aria-label="Counters">
        <Facts
          facts={Object.fromEntries(counters.map(([name, count]) => [toWords(name), formatCount(count)]))}
        />
      </section>
      <div class="columns">
        <div class="stack">
          <Card title="Durations">
            <Table columns={DURATIONS} rows={Object.entries(stats.durations)} keyOf={([name]) => name} />
          </Card>
          <Card title="Coroutine threads">
            <Table columns={THREADS} rows={stats.threads} keyOf={({ id }) => id} />
          </Card>
        </div>
        <div class="stack">
          <Card title="Timers">
            <Table columns={TIMERS} rows={stats.timers} keyOf={({ name }) => name} />
          </Card>
          <Card title="Queues between threads">
            <Table columns={QUEUES} rows={stats.queues} keyOf={({ name }) => name} />
          </Card>
        </div>
      </div>
    </>
  );
}

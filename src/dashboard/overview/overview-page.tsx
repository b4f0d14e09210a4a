// The Overview page: job counts, charts, jobs that are not running, recent failures and node stats.
import type { VNode } from "preact";
import { links } from "../address.js";
import { useCell } from "../cell.js";
import { formatCompact, formatCount, formatDuration } from "../format.js";
import { NoJobsYet } from "../jobs/no-jobs-yet.js";
import { useTitle } from "../parts/layout.js";
import { State } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { STATES } from "../states.js";
import { Chart, type Series } from "./chart.js";
import { ClusterNodes } from "./cluster-nodes.js";
import { HeldJobs } from "./held-jobs.js";
import { NodeFigures } from "./node-figures.js";
import { RecentFailures } from "./recent-failures.js";

const THROUGHPUT: Series[] = [
  { label: "Submitted", field: "submitted", tone: "queued" },
  { label: "Succeeded", field: "succeeded", tone: "succeeded" },
  { label: "Failed", field: "failed", tone: "failed" },
];

const DEPTH: Series[] = [
  { label: "Queued", field: "queued", tone: "queued" },
  { label: "Running", field: "running", tone: "running" },
  { label: "Waiting", field: "waiting", tone: "waiting" },
];

const LATENCY: Series[] = [
  { label: "In the queue", field: "queueWaitMs", tone: "queued" },
  { label: "Start to end", field: "jobMs", tone: "running" },
];

function Charts(): VNode {
  const { data: samples = [] } = useQuery("history", () => api().statsHistory(), { trigger: stats });
  return (
    <div class="charts">
      <Chart title="Jobs a second" series={THROUGHPUT} samples={samples} format={formatCompact} />
      <Chart title="Queue depth" series={DEPTH} samples={samples} format={formatCompact} />
      <Chart title="Mean latency" series={LATENCY} samples={samples} format={formatDuration} />
    </div>
  );
}

export function OverviewPage(): VNode {
  useTitle("Overview");
  return (
    <Loaded query={{ data: useCell(stats) }}>
      {(figures) => (
        <>
          <h1 class="unseen">Overview</h1>
          <nav class="card tiles" aria-label="Jobs by state">
            {STATES.map((state) => (
              <a
                key={state}
                href={links.jobs({ state })}
                class={figures.jobs[state] === 0 ? "zero" : undefined}
              >
                <State state={state} />
                <strong>{formatCount(figures.jobs[state])}</strong>
              </a>
            ))}
          </nav>
          {figures.types.length === 0 && (
            <div class="card">
              <NoJobsYet />
            </div>
          )}
          <Charts />
          {figures.types.length > 0 && (
            <div class="columns">
              <HeldJobs />
              <RecentFailures />
            </div>
          )}
          {figures.nodes.length > 0 && <ClusterNodes nodes={figures.nodes} />}
          <NodeFigures stats={figures} />
        </>
      )}
    </Loaded>
  );
}

// The Overview page: job counts, charts, jobs that are not running, recent failures and node stats.
import type { VNode } from "preact";
import { links, type QueryFields } from "../address.js";
import { useCell } from "../cell.js";
import { formatCount } from "../format.js";
import { NoJobsYet } from "../jobs/no-jobs-yet.js";
import { useTitle } from "../parts/layout.js";
import { State } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { stats } from "../service/live.js";
import { STATES } from "../states.js";
import { Charts } from "./charts.js";
import { ClusterNodes } from "./cluster-nodes.js";
import { HeldJobs } from "./held-jobs.js";
import { NodeFigures } from "./node-figures.js";
import { RecentFailures } from "./recent-failures.js";

export function OverviewPage({ query }: { query: QueryFields }): VNode {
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
          <Charts query={query} />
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

// The overview's charts: live for this node, or from the stored history for the whole service or one type.
import type { VNode } from "preact";
import type { StatsSample } from "../../client/index.js";
import { go, links, type QueryFields } from "../address.js";
import { TypeSelect } from "../finding/filter-bar.js";
import { formatCompact, formatDuration } from "../format.js";
import { Problem } from "../parts/problem.js";
import { api } from "../service/api.js";
import { connection, stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { Chart, type Series } from "./chart.js";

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

const RANGES = { "1h": "Hour", "1d": "Day", "7d": "Week", "30d": "Month" };
const PERIODS: Record<number, string> = {
  1000: "a second",
  60000: "a minute",
  600000: "in ten minutes",
  3600000: "an hour",
};
const NO_SAMPLES: StatsSample[] = [];
/** The stored history changes slowly, and a month of it is long. */
const REREAD_MS = 10_000;

export function Charts({ query: { range: given = "", type } }: { query: QueryFields }): VNode {
  // The live figures are not kept by type.
  const range = Object.hasOwn(RANGES, given) ? given : type ? "1h" : undefined;
  const read = async (): Promise<{ periodMs: number; samples: StatsSample[] }> =>
    range ? api().history({ from: range, type }) : { periodMs: 1000, samples: await api().statsHistory() };
  const { data, error } = useQuery(`${range} ${type}`, read, {
    trigger: stats,
    minGapMs: range ? REREAD_MS : undefined,
  });
  const shared = { samples: data?.samples ?? NO_SAMPLES, periodMs: data?.periodMs ?? 1000 };
  return (
    <>
      <div class="chart-controls">
        <nav class="segments" aria-label="Range of the charts">
          <a href={links.overview} aria-current={range ? undefined : "page"}>
            Live
          </a>
          {Object.entries(RANGES).map(([each, label]) => (
            <a
              key={each}
              href={links.charts({ range: each, type })}
              aria-current={each === range ? "page" : undefined}
            >
              {label}
            </a>
          ))}
        </nav>
        <TypeSelect type={type} onChange={(chosen) => go(links.charts({ range, type: chosen }))} />
      </div>
      {!data && connection.value !== "lost" && <Problem error={error} />}
      <div class="charts" key={shared.periodMs}>
        <Chart
          title={`Jobs ${PERIODS[shared.periodMs]}`}
          series={THROUGHPUT}
          format={formatCompact}
          isTotalled={range !== undefined}
          {...shared}
        />
        <Chart title="Queue depth" series={DEPTH} format={formatCompact} {...shared} />
        <Chart title="Mean latency" series={LATENCY} format={formatDuration} {...shared} />
      </div>
    </>
  );
}

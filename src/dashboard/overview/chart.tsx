// The overview's time-series charts, drawn with uPlot.
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { JobState } from "../../model/job.js";
import type { StatsSample } from "../../model/stats.js";
import { useCell } from "../cell.js";
import { formatClock, formatDay, formatMinute } from "../format.js";
import { theme } from "../frame/theme.js";
import { Card } from "../parts/layout.js";

const HEIGHT_PX = 132;
const MIN_SECONDS = 30;

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const TICKS = [
  10,
  15,
  30,
  MINUTE,
  ...[5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 5, 10].map((n) => n * DAY),
];

export interface Series {
  label: string;
  field: Exclude<keyof StatsSample, "at">;
  /** The state whose colour it takes. */
  tone: JobState;
}

interface ChartProps {
  title: string;
  series: Series[];
  samples: StatsSample[];
  periodMs: number;
  /** Whether the legend shows sums over the range, not the latest values. */
  isTotalled?: boolean;
  format: (value: number) => string;
}

/** The x-axis range, taken from the samples, since uPlot widens the range of a single sample to a day. */
function timeRange(times: number[]): [number, number] {
  const last = times.at(-1) ?? Date.now() / 1000;
  return [Math.min(times[0] ?? last, last - MIN_SECONDS), last];
}

/** A latency has no value while no job runs, and its line has a gap there. A value between two gaps needs a point. */
function lonePoints({ data }: uPlot, series: number): number[] {
  const hasValue = Array.from(data[series] ?? [], Number.isFinite);
  return hasValue.flatMap((has, index) => (has && !hasValue[index - 1] && !hasValue[index + 1] ? index : []));
}

function optionsOf(
  host: HTMLElement,
  { series, format }: ChartProps,
  onPoint: (index?: number) => void,
): uPlot.Options {
  const style = getComputedStyle(host);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`);
  const axis = { stroke: colour("muted"), font: `11px ${style.fontFamily}`, ticks: { show: false }, gap: 6 };
  return {
    width: host.clientWidth,
    height: HEIGHT_PX,
    padding: [8, 28, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, sync: { key: "overview" }, points: { size: 6 } },
    scales: {
      x: { range: ({ data: [times] }) => timeRange(Array.from(times)) },
      y: { range: (_plot, _min, max) => [0, Math.max(max * 1.1, 4)] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 70,
        incrs: TICKS,
        grid: { show: false },
        values: (_plot, times, _axis, _space, tick) =>
          times.map((time) =>
            (tick >= DAY ? formatDay : tick > MINUTE ? formatMinute : formatClock)(time * 1000),
          ),
      },
      {
        ...axis,
        size: 54,
        space: 28,
        grid: { stroke: colour("line"), width: 1 },
        values: (_plot, values) => values.map((value) => (value === 0 ? "0" : format(value))),
      },
    ],
    series: [
      {},
      ...series.map(({ tone }) => ({
        stroke: colour(tone),
        fill: `${colour(tone)}14`,
        width: 1.5,
        points: { show: false, filter: lonePoints, size: 5, fill: colour(tone) },
      })),
    ],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  };
}

/** A chart of stats samples. Its legend shows the latest values, or those under the pointer. */
export function Chart(props: ChartProps): VNode {
  const { title, series, samples, periodMs, isTotalled, format } = props;
  const host = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const [pointed, setPointed] = useState<number>();
  const themeName = useCell(theme);

  useLayoutEffect(() => {
    const element = host.current;
    if (!element) return;
    const made = new uPlot(optionsOf(element, props, setPointed), undefined, element);
    const observer = new ResizeObserver(() =>
      made.setSize({ width: element.clientWidth, height: HEIGHT_PX }),
    );
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [themeName]);

  useLayoutEffect(() => {
    const times = samples.map(({ at }) => Date.parse(at) / 1000);
    plot.current?.setData([times, ...series.map(({ field }) => samples.map((sample) => sample[field]))]);
  }, [samples, themeName]);

  const shown = pointed === undefined ? undefined : samples[pointed];
  const timeOf = (ms: number): string =>
    periodMs > 1000 ? `${formatDay(ms)}, ${formatMinute(ms)}` : formatClock(ms);
  const legendOf = (field: Series["field"]): number | null => {
    if (!shown && isTotalled) return samples.reduce((sum, sample) => sum + (sample[field] ?? 0), 0);
    return (shown ?? samples.findLast((sample) => sample[field] !== null))?.[field] ?? null;
  };
  return (
    <Card
      title={title}
      aside={
        <span class="muted">
          {shown ? timeOf(Date.parse(shown.at)) : isTotalled ? "totals" : periodMs > 1000 && "latest"}
        </span>
      }
    >
      <div class="legend">
        {series.map(({ label, field, tone }) => {
          const value = legendOf(field);
          return (
            <span key={label} class={tone}>
              {label} <strong>{value === null ? "–" : format(value)}</strong>
            </span>
          );
        })}
      </div>
      <div ref={host} class="chart" role="img" aria-label={`${title}, over time`} />
    </Card>
  );
}

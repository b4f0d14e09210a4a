// A job's Timeline tab: a row of bars for each step, and the details of the selected row.
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Job } from "../../client/index.js";
import { formatDuration, formatRelative } from "../format.js";
import { LongList } from "../parts/long-list.js";
import { JobLink, useNow } from "../parts/marks.js";
import { EventDetails } from "./event-details.js";
import type { History } from "./history.js";
import { ListFilter, NoMatch } from "./list-filter.js";
import type { Scale } from "./scale.js";
import { endOf, type Row } from "./timeline.js";

const MAX_ATTEMPTS_SHOWN = 10;
const MAX_SPANS_DRAWN = 100;

const KIND_LABELS: Partial<Record<Row["kind"], string>> = {
  poolTask: "pool",
  child: "child",
  spawn: "spawn",
  signal: "wait",
  received: "signal",
};

function extentOf(scale: Scale, start: number, end: number): { left: string; width: string } {
  const left = scale.placeOf(start);
  return { left: `${left * 100}%`, width: `${(scale.placeOf(end) - left) * 100}%` };
}

function Bars({ row, scale }: { row: Row; scale: Scale }): VNode {
  if (row.isKept) return <span class="track muted clip">Kept from the job before</span>;
  return (
    <span class="track">
      {scale.folds.map(({ start, end }) => (
        <span key={start} class="fold" style={extentOf(scale, start, end)} />
      ))}
      {row.spans.slice(-MAX_SPANS_DRAWN).map(({ start, end = scale.whole.end, tone }, index) => (
        <i key={index} class={`${tone} for-${row.kind}`} style={extentOf(scale, start, end)} />
      ))}
    </span>
  );
}

function timeOf(row: Row, now: number): string {
  if (row.kind === "received" || row.kind === "cancel") return "";
  if (row.until !== undefined && row.until > now && row.kind !== "signal")
    return formatRelative(row.until, now);
  const end = endOf(row);
  return end === undefined
    ? `${formatDuration(Math.max(Math.floor((now - row.start) / 1000), 1) * 1000)}…`
    : formatDuration(end - row.start);
}

function RowView({ row, scale }: { row: Row; scale: Scale }): VNode {
  const attempts = row.failures + Number(row.tone !== "failed" && row.tone !== "cancelled");
  const label = KIND_LABELS[row.kind];
  return (
    <div class="timeline-row" title={row.summary}>
      <span class="line">
        <span class={`state ${row.tone}`}>
          <span class="unseen">{row.tone}</span>
        </span>
        <span class="clip">{row.name}</span>
        {label && <span class="muted kind">{label}</span>}
        {attempts > 1 && (
          <span class="chip attempts" title={`${attempts} attempts`}>
            ×{attempts}
          </span>
        )}
      </span>
      <Bars row={row} scale={scale} />
      <span class="figure muted">{timeOf(row, scale.whole.end)}</span>
    </div>
  );
}

function RowDetails({ job, row, history }: { job: string; row: Row; history: History }): VNode {
  const entries = row.seqs.flatMap((seq) => history.entries[seq - 1] ?? []);
  // Once a step has an outcome, its beginning adds nothing.
  const outcomes = entries.filter(({ name }) => name !== "began" && name !== "waiting");
  return (
    <section class="selection" aria-label="Selected step">
      <h3>
        {row.name}{" "}
        {row.job && (
          <span class="muted">
            job <JobLink id={row.job} />
          </span>
        )}
        {row.tone === "cancelled" && <span class="muted"> {row.summary}</span>}
      </h3>
      {(outcomes.length > 0 ? outcomes : entries)
        .slice(-MAX_ATTEMPTS_SHOWN)
        .reverse()
        .map((entry) => (
          <EventDetails key={entry.seq} job={job} entry={entry} />
        ))}
    </section>
  );
}

export function TimelineView({ job, history }: { job: Job; history: History }): VNode {
  const { rows, submittedAt } = history.timeline;
  const [selected, setSelected] = useState<Row>();
  const [search, setSearch] = useState("");
  const [onlyFailures, setOnlyFailures] = useState(false);
  const now = useNow();
  const scale = history.timeline.scaleTo(job.finishedAt === null ? now : Date.parse(job.finishedAt));

  const shown = useMemo(() => {
    const sought = search.toLowerCase();
    if (!sought && !onlyFailures) return rows;
    return rows.filter(
      ({ name, summary, failures }) =>
        (failures > 0 || !onlyFailures) && `${name} ${summary}`.toLowerCase().includes(sought),
    );
  }, [search, onlyFailures, history.drawn.value]);

  if (rows.length === 0) return <p class="loading">Loading…</p>;
  return (
    <>
      <ListFilter search={search} onSearch={setSearch} shown={shown.length} total={rows.length}>
        <label class="check">
          <input type="checkbox" checked={onlyFailures} onChange={() => setOnlyFailures(!onlyFailures)} />
          Only with failures
        </label>
      </ListFilter>
      <div class="timeline-row axis" aria-hidden="true">
        <span>Step</span>
        <span class="ticks">
          {[0, 0.25, 0.5, 0.75, 1].map((share) => (
            <span key={share}>
              {share === 0 ? "0" : formatDuration(scale.instantAt(share) - submittedAt)}
            </span>
          ))}
        </span>
        <span class="figure">Time</span>
      </div>
      {shown.length === 0 && <NoMatch />}
      <LongList
        key={`${onlyFailures} ${search}`}
        label="Timeline"
        items={shown}
        selected={selected}
        onSelect={setSelected}
        isGrowing={job.finishedAt === null}
      >
        {(row) => <RowView row={row} scale={scale} />}
      </LongList>
      {selected && <RowDetails job={job.id} row={selected} history={history} />}
    </>
  );
}

import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Job } from "../../client/index.js";
import { links } from "../address.js";
import { formatDuration, preview, shorten, shortId } from "../format.js";
import { ProgressBar, State, Time, useNow } from "../parts/marks.js";
import { byUrgency, isStuck, Reason } from "../parts/reason.js";
import { type Column, Table } from "../parts/table.js";

/** The one thing most worth knowing about a job in its state. */
export function summaryOf({ state, output, error, progress, waitingFor, retriedAs }: Job): ComponentChildren {
  if (state === "succeeded") return <span class="clip mono muted">{preview(output)}</span>;
  if (retriedAs)
    return (
      <>
        <a class="chip retried" href={links.job(retriedAs)}>
          Retried as {shortId(retriedAs)}
        </a>
        <span class="clip muted">{shorten(error?.message ?? "", 300)}</span>
      </>
    );
  if (error)
    return (
      <span class={state === "failed" ? "clip fault" : "clip muted"}>{shorten(error.message, 300)}</span>
    );
  const [wait] = byUrgency(waitingFor ?? []);
  return (
    <>
      {progress && <ProgressBar progress={wait ? { ...progress, message: undefined } : progress} />}
      {wait && (
        <span class={isStuck(wait) ? "clip warning" : "clip"}>
          <Reason wait={wait} />
        </span>
      )}
    </>
  );
}

function Running({ since }: { since: string }): VNode {
  const seconds = Math.floor((useNow() - Date.parse(since)) / 1000);
  return <span class="muted">{seconds > 0 && formatDuration(seconds * 1000)}</span>;
}

export function durationOf({ startedAt, finishedAt }: Job): ComponentChildren {
  if (startedAt === null) return null;
  return finishedAt === null ? (
    <Running since={startedAt} />
  ) : (
    formatDuration(Date.parse(finishedAt) - Date.parse(startedAt))
  );
}

const COLUMNS: Column<Job>[] = [
  {
    title: "Job",
    class: "job-name",
    cell: ({ id, type }) => (
      <a class="row-link" href={links.job(id)}>
        <span class="clip">{type}</span> <span class="mono muted">{shortId(id)}</span>
      </a>
    ),
  },
  { title: "State", class: "job-state", cell: ({ state }) => <State state={state} /> },
  {
    title: "Progress, reason or outcome",
    class: "job-gist",
    cell: (job) => <div class="line">{summaryOf(job)}</div>,
  },
  {
    title: "Key and tags",
    class: "job-labels extra",
    cell: ({ key, tags }) => (
      <div class="line">
        {key !== null && (
          <a class="chip key" href={links.jobs({ key })} title={`Key ${key}`}>
            {key}
          </a>
        )}
        {tags.slice(0, 3).map((tag) => (
          <a key={tag} class="chip" href={links.jobs({ tag })} title={`Tag ${tag}`}>
            {tag}
          </a>
        ))}
      </div>
    ),
  },
  {
    title: "Submitted",
    class: "job-time number muted",
    cell: ({ createdAt }) => <Time instant={createdAt} />,
  },
  { title: "Duration", class: "job-duration number extra", cell: durationOf },
];

/** The jobs that are ticked, by id. */
export interface Choice {
  chosen: ReadonlyMap<string, Job>;
  onChange: (chosen: Map<string, Job>) => void;
}

function choiceColumn(shown: Job[], { chosen, onChange }: Choice): Column<Job> {
  const box = (label: string, jobs: Job[]): VNode => {
    const isChecked = jobs.every(({ id }) => chosen.has(id));
    const toggle = (): void => {
      const next = new Map(chosen);
      for (const job of jobs) {
        if (isChecked) next.delete(job.id);
        else next.set(job.id, job);
      }
      onChange(next);
    };
    return <input type="checkbox" aria-label={label} checked={isChecked} onChange={toggle} />;
  };
  return {
    title: "Choice",
    class: "job-choice",
    head: box("Choose all on this page", shown),
    cell: (job) => box(`Choose ${shortId(job.id)}`, [job]),
  };
}

/**
 * A live table of jobs. Its rows stay in place while it has the mouse, the focus or a ticked row; otherwise, on a busy
 * service, none could be clicked.
 */
export function JobTable({ jobs, choice }: { jobs: Job[]; choice?: Choice }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const shown = useRef<Job[]>([]);
  const [isPointedAt, setPointedAt] = useState(false);
  const isHeld =
    shown.current.length > 0 &&
    (isPointedAt || choice?.chosen.size || frame.current?.querySelector(":focus-visible"));
  const fresh = new Map(jobs.map((job) => [job.id, job]));
  shown.current = isHeld ? shown.current.map((job) => fresh.get(job.id) ?? job) : jobs;
  const isBehind = shown.current.length !== jobs.length || shown.current.some(({ id }) => !fresh.has(id));
  return (
    <div
      ref={frame}
      class="job-table"
      onPointerMove={(event) => setPointedAt(event.pointerType === "mouse")}
      onPointerLeave={() => setPointedAt(false)}
    >
      {isBehind && <span class="held">Held still while you are on it</span>}
      <Table
        class="jobs"
        columns={choice ? [choiceColumn(shown.current, choice), ...COLUMNS] : COLUMNS}
        rows={shown.current}
        keyOf={({ id }) => id}
      />
    </div>
  );
}

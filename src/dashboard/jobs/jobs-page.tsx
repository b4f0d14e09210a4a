// The Jobs page: a paged list, filtered by state, type, key, tag and parent.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobState } from "../../model/job.js";
import { go, links, type QueryFields } from "../address.js";
import { useCell } from "../cell.js";
import { formatCount, shortId } from "../format.js";
import { Empty, Page } from "../parts/layout.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { isState, STATE_LABELS, STATES } from "../states.js";
import { JobTable } from "./job-table.js";
import { NoJobsYet } from "./no-jobs-yet.js";

type JobListFilter = { state?: JobState; type?: string; key?: string; tag?: string; parent?: string };

/** Maps each cursor to the one before it, for the Newer button. The service pages in one direction only. */
const earlierCursors = new Map<string, string | undefined>();

function StateTabs({ filter }: { filter: JobListFilter }): VNode {
  const figures = useCell(stats);
  const { type, key, tag, parent } = filter;
  const counts = type ? figures?.types.find(({ name }) => name === type)?.jobs : figures?.jobs;
  // Only jobs by type and state are counted.
  const isCounted = figures !== undefined && !key && !tag && !parent;
  const countOf = (states: JobState[]): number =>
    states.reduce((sum, state) => sum + (counts?.[state] ?? 0), 0);
  return (
    <nav class="tabs" aria-label="State">
      {[undefined, ...STATES].map((state) => (
        <a
          key={state}
          href={links.jobs({ ...filter, state })}
          aria-current={state === filter.state ? "page" : undefined}
        >
          {state ? STATE_LABELS[state] : "All"}{" "}
          {isCounted && <span class="count">{formatCount(countOf(state ? [state] : STATES))}</span>}
        </a>
      ))}
    </nav>
  );
}

function TextFilter({
  name,
  label,
  filter,
}: {
  name: "key" | "tag";
  label: string;
  filter: JobListFilter;
}): VNode {
  const [draft, setDraft] = useState<string>();
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={draft ?? filter[name] ?? ""}
      onInput={(event) => setDraft(event.currentTarget.value)}
      onBlur={() => setDraft(undefined)}
      onChange={(event) => go(links.jobs({ ...filter, [name]: event.currentTarget.value }))}
    />
  );
}

function Filters({ filter }: { filter: JobListFilter }): VNode {
  const known = useCell(stats)?.types.map(({ name }) => name) ?? [];
  const types = [...new Set(filter.type ? [...known, filter.type] : known)].sort();
  return (
    <div class="actions filters">
      {Object.values(filter).some(Boolean) && <a href={links.jobs()}>Clear filters</a>}
      {filter.parent && (
        <a class="chip" href={links.job(filter.parent)}>
          Children of {shortId(filter.parent)}
        </a>
      )}
      <select
        aria-label="Type"
        value={filter.type ?? ""}
        onChange={(event) => go(links.jobs({ ...filter, type: event.currentTarget.value }))}
      >
        <option value="">All types</option>
        {types.map((type) => (
          <option key={type} value={type}>
            {type}
          </option>
        ))}
      </select>
      <TextFilter name="key" label="Key" filter={filter} />
      <TextFilter name="tag" label="Tag" filter={filter} />
    </div>
  );
}

function Pager({
  filter,
  cursor,
  next,
}: {
  filter: JobListFilter;
  cursor?: string;
  next: string | null;
}): VNode | null {
  if (!cursor && !next) return null;
  const newer = cursor && earlierCursors.get(cursor);
  return (
    <nav class="card-foot" aria-label="Pages">
      {cursor && (
        <a class="button" href={links.jobs(filter)}>
          Newest
        </a>
      )}
      {newer && (
        <a class="button" href={links.jobs({ ...filter, cursor: newer })}>
          Newer
        </a>
      )}
      {next && (
        <a
          class="button"
          href={links.jobs({ ...filter, cursor: next })}
          onClick={() => earlierCursors.set(next, cursor)}
        >
          Older
        </a>
      )}
    </nav>
  );
}

export function JobsPage({
  query: { state, type, key, tag, parent, cursor },
}: {
  query: QueryFields;
}): VNode {
  const filter: JobListFilter = { state: isState(state) ? state : undefined, type, key, tag, parent };
  const pageLink = links.jobs({ ...filter, cursor });
  const query = useQuery(pageLink, () => api().list({ ...filter, cursor }));
  return (
    <Page title="Jobs" actions={<Filters filter={filter} />}>
      <div class="card">
        <StateTabs filter={filter} />
        <Loaded query={query}>
          {({ jobs, nextCursor }) => {
            if (jobs.length === 0) {
              if (pageLink === links.jobs()) return <NoJobsYet />;
              return <Empty title="No job matches">A key or a tag has to match in full.</Empty>;
            }
            return (
              <>
                <JobTable key={pageLink} jobs={jobs} />
                <Pager filter={filter} cursor={cursor} next={nextCursor} />
              </>
            );
          }}
        </Loaded>
      </div>
    </Page>
  );
}

// The Jobs page: a paged list with a search bar, and actions on some or all of the jobs that match.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Job, JobPage, JobState } from "../../client/index.js";
import { links, type QueryFields } from "../address.js";
import { useCell } from "../cell.js";
import { BulkBar } from "../finding/bulk-bar.js";
import { type Filter, filterOf, hasOnly, toSelection } from "../finding/filter.js";
import { FilterBar } from "../finding/filter-bar.js";
import { formatCount } from "../format.js";
import { Empty, Page } from "../parts/layout.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { STATE_LABELS, STATES } from "../states.js";
import { JobTable } from "./job-table.js";
import { NoJobsYet } from "./no-jobs-yet.js";

const PAGE_SIZE = 50;
const SEARCH_MS = 4000;
const ENDED: unknown[] = ["succeeded", "failed", "cancelled"];

/** Maps each cursor to the one before it, for the Newer button. The service pages in one direction only. */
const earlierCursors = new Map<string, string | undefined>();

function StateTabs({ filter }: { filter: Filter }): VNode {
  const figures = useCell(stats);
  const { type } = filter;
  const counts = type ? figures?.types.find(({ name }) => name === type)?.jobs : figures?.jobs;
  // Only jobs by type and state are counted.
  const isCounted = figures !== undefined && hasOnly(filter, "state", "type");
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

function Pager({
  filter,
  cursor,
  next,
}: {
  filter: Filter;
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

/** A search gives short pages, so this follows their cursors until it has a page's worth, or has taken long enough. */
async function readPage(filter: Filter, first: string | undefined): Promise<JobPage> {
  const deadline = performance.now() + SEARCH_MS;
  const jobs: Job[] = [];
  for (let cursor = first; ; ) {
    const page = await api().list({ ...toSelection(filter), cursor, limit: PAGE_SIZE - jobs.length });
    jobs.push(...page.jobs);
    const { nextCursor } = page;
    const isEnough =
      jobs.length === PAGE_SIZE ||
      (jobs.length > 0 && hasOnly(filter, "state", "type", "key", "tag", "parent"));
    if (nextCursor === null || isEnough || performance.now() > deadline) return { jobs, nextCursor };
    cursor = nextCursor;
  }
}

function Results({
  filter,
  cursor,
  page: { jobs, nextCursor },
}: {
  filter: Filter;
  cursor?: string;
  page: JobPage;
}): VNode {
  const [chosen, setChosen] = useState(new Map<string, Job>());
  const pager = <Pager filter={filter} cursor={cursor} next={nextCursor} />;
  if (jobs.length > 0 || chosen.size > 0) {
    return (
      <>
        <BulkBar
          filter={filter}
          shown={jobs}
          chosen={[...chosen.values()]}
          onClear={() => setChosen(new Map())}
        />
        <JobTable jobs={jobs} choice={{ chosen, onChange: setChosen }} />
        {pager}
      </>
    );
  }
  if (hasOnly(filter) && !cursor) return <NoJobsYet />;
  return (
    <>
      {nextCursor ? (
        <Empty title="No match so far">
          The search has more jobs to go through. Go on with Older, or narrow it.
        </Empty>
      ) : (
        <Empty title={cursor ? "No older job matches" : "No job matches"}>
          A key or a tag has to match in full, and text in an input in its letter case.
        </Empty>
      )}
      {pager}
    </>
  );
}

export function JobsPage({ query: { cursor, ...fields } }: { query: QueryFields }): VNode {
  const filter = filterOf(fields);
  const pageLink = links.jobs({ ...filter, cursor });
  const query = useQuery(pageLink, () => readPage(filter, cursor));
  const byCause = filter.state === "failed" && (
    <a class="button" href={links.failures({ ...filter, state: undefined })}>
      Group by cause
    </a>
  );
  return (
    <Page title="Jobs" actions={byCause}>
      <FilterBar
        filter={filter}
        linkTo={links.jobs}
        basis={ENDED.includes(filter.state) ? "finished" : "created"}
      />
      <div class="card">
        <StateTabs filter={filter} />
        <Loaded query={query}>
          {(page) => <Results key={pageLink} filter={filter} cursor={cursor} page={page} />}
        </Loaded>
      </div>
    </Page>
  );
}

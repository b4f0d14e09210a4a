// The page of one job: its status, progress, tabs, facts, input and output.
import type { VNode } from "preact";
import type { Job } from "../../client/index.js";
import { links } from "../address.js";
import { BulkSummary } from "../finding/bulk-summary.js";
import { formatCount, formatInstant } from "../format.js";
import { durationOf, JobTable } from "../jobs/job-table.js";
import { JsonCard } from "../parts/json.js";
import { Empty, Facts, Page } from "../parts/layout.js";
import { CopyButton, JobLink, ProgressBar, State } from "../parts/marks.js";
import { Loaded, Problem } from "../parts/problem.js";
import { api } from "../service/api.js";
import { useAction } from "../service/use-action.js";
import { useQuery } from "../service/use-query.js";
import { EventList } from "./event-list.js";
import { FamilyTree } from "./family-tree.js";
import { type History, useHistory } from "./history.js";
import { JobActions } from "./job-actions.js";
import { JobStatus } from "./job-status.js";
import { StreamView } from "./stream-view.js";
import { TimelineView } from "./timeline-view.js";

function Children({ parent }: { parent: string }): VNode {
  return (
    <Loaded query={useQuery(parent, () => api().list({ parent, limit: 16 }))}>
      {({ jobs }) => (
        <>
          {jobs.length > 0 ? <JobTable jobs={jobs} /> : <Empty title="No children are kept" />}
          <p class="card-foot">
            <a href={links.jobs({ parent })}>All its children, with filters</a>
          </p>
        </>
      )}
    </Loaded>
  );
}

interface TabProps {
  job: Job;
  history: History;
  tab: string | undefined;
}

function TabView({ job, history, tab }: TabProps): VNode {
  if (tab === "children") return <Children parent={job.id} />;
  if (tab === "family") return <FamilyTree id={job.id} />;
  if (tab === "events") return <EventList key={tab} job={job} label="Events" entries={history.entries} />;
  if (tab !== "log") return <TimelineView job={job} history={history} />;
  if (history.logs.length > 0) return <EventList key={tab} job={job} label="Log" entries={history.logs} />;
  return (
    <Empty title="Nothing logged">
      <span>
        What the job gives to <code>job.log</code> shows here.
      </span>
    </Empty>
  );
}

function Tabs({ job, history, tab }: TabProps): VNode {
  const link = (name: string | undefined, label: string, count?: number): VNode => (
    <a href={links.job(job.id, name)} aria-current={name === tab ? "page" : undefined}>
      {label} {count !== undefined && <span class="count">{formatCount(count)}</span>}
    </a>
  );
  return (
    <nav class="tabs" aria-label="Views of the job">
      {link(undefined, "Timeline")}
      {link("log", "Log", history.logs.length)}
      {history.timeline.hasChildren && link("children", "Children")}
      {(history.timeline.hasChildren || job.parentId !== null) && link("family", "Family")}
      {link("events", "Events", history.entries.length)}
    </nav>
  );
}

function JobFacts({ job }: { job: Job }): VNode {
  const { type, version, key, tags, priority, parentId, retryOf, createdAt, startedAt, finishedAt } = job;
  const facts = {
    Type:
      version === 0 ? (
        type
      ) : (
        <>
          <a href={links.type(type)}>{type}</a> <span class="muted">version {version}</span>
        </>
      ),
    Key: key && <a href={links.jobs({ key })}>{key}</a>,
    Tags:
      tags.length > 0 &&
      tags.map((tag) => (
        <a key={tag} class="chip" href={links.jobs({ tag })}>
          {tag}
        </a>
      )),
    "Unique key": job.unique && (
      <>
        {job.unique.key} <span class="muted">{job.unique.onConflict}</span>
      </>
    ),
    "Debounce key": job.debounce?.key,
    Priority: priority,
    Parent: parentId && <JobLink id={parentId} />,
    "Retry of": retryOf && <JobLink id={retryOf} />,
    "Retried as": job.retriedAs && <JobLink id={job.retriedAs} />,
    "Scheduled for": job.scheduledFor && formatInstant(job.scheduledFor),
    Submitted: formatInstant(createdAt),
    Started: startedAt && formatInstant(startedAt),
    Finished: finishedAt && formatInstant(finishedAt),
    Duration: durationOf(job),
  };
  return (
    <section class="card" aria-label="Facts">
      <Facts facts={facts} />
    </section>
  );
}

function JobView({ job, history, tab }: TabProps): VNode {
  const action = useAction();
  return (
    <Page
      title={job.type}
      badges={
        <span class="badge" role="status" aria-label="State">
          <State state={job.state} />
        </span>
      }
      subtitle={
        <>
          <span class="mono">{job.id}</span> <CopyButton what="the id" text={() => job.id} />
        </>
      }
      actions={<JobActions job={job} stepNames={history.timeline.stepNames} action={action} />}
    >
      <Problem error={action.error} />
      <BulkSummary job={job} />
      <JobStatus job={job} latestAt={history.timeline.latestAt} action={action} />
      <div class="with-side">
        <div class="stack">
          {job.progress && (
            <section class={`card job-progress ${job.state}`} aria-label="Progress">
              <ProgressBar progress={job.progress} />
            </section>
          )}
          <StreamView key={job.id} id={job.id} />
          <div class="card">
            <Tabs job={job} history={history} tab={tab} />
            <TabView job={job} history={history} tab={tab} />
          </div>
        </div>
        <div class="stack">
          <JobFacts job={job} />
          <JsonCard title="Input" value={job.input} />
          {job.state === "succeeded" && <JsonCard title="Output" value={job.output} />}
          {job.progress?.data !== undefined && <JsonCard title="Progress data" value={job.progress.data} />}
        </div>
      </div>
    </Page>
  );
}

export function JobPage({ id, tab }: { id: string; tab: string | undefined }): VNode {
  const history = useHistory(id);
  const query = useQuery(id, () => api().get(id), { isFinal: ({ finishedAt }) => finishedAt !== null });
  return <Loaded query={query}>{(job) => <JobView job={job} history={history} tab={tab} />}</Loaded>;
}

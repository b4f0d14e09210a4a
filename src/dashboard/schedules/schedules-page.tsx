// The Schedules page: a table of every schedule.

import type { VNode } from "preact";
import type { ScheduleInfo } from "../../client/index.js";
import { links } from "../address.js";
import { Empty, Page } from "../parts/layout.js";
import { JobLink, Time } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";
import { whyNotNext } from "./schedule-page.js";

const COLUMNS: Column<ScheduleInfo>[] = [
  {
    title: "Schedule",
    class: "grow",
    cell: ({ name }) => (
      <a class="row-link clip" href={links.schedule(name)}>
        {name}
      </a>
    ),
  },
  {
    title: "When",
    class: "timing",
    cell: ({ description, cron }) => (
      <span class="clip" title={cron ? `${description}: ${cron}` : description}>
        {description}
      </span>
    ),
  },
  {
    title: "Submits",
    class: "extra",
    cell: ({ job }) => (
      <a class="plain" href={links.type(job.type)}>
        {job.type}
      </a>
    ),
  },
  { title: "On overlap", class: "extra muted", cell: ({ overlap }) => overlap },
  {
    title: "Last job",
    class: "extra",
    cell: ({ lastJob }) => (lastJob ? <JobLink id={lastJob} /> : <span class="muted">–</span>),
  },
  {
    title: "Next",
    class: "number next",
    cell: (schedule) => (schedule.next[0] ? <Time instant={schedule.next[0]} /> : whyNotNext(schedule)),
  },
];

export function SchedulesPage(): VNode {
  return (
    <Page
      title="Schedules"
      actions={
        <a class="button" href={links.newSchedule()}>
          New schedule
        </a>
      }
    >
      <div class="card">
        <Loaded query={useQuery("schedules", () => api().schedules.list())}>
          {(schedules) =>
            schedules.length > 0 ? (
              <Table class="roomy" columns={COLUMNS} rows={schedules} keyOf={({ name }) => name} />
            ) : (
              <Empty title="No schedules">A schedule submits a job by a cron line or at an interval.</Empty>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}

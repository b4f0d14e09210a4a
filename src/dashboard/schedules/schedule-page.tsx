// The pages of one schedule and of a new one.

import type { VNode } from "preact";
import type { JobTypeInfo, ScheduleInfo } from "../../client/index.js";
import { links } from "../address.js";
import { formatInstant } from "../format.js";
import { JsonCard } from "../parts/json.js";
import { Card, Empty, Facts, Page } from "../parts/layout.js";
import { JobLink, Time } from "../parts/marks.js";
import { Loaded, Problem } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api } from "../service/api.js";
import { useAction } from "../service/use-action.js";
import { useQuery } from "../service/use-query.js";
import { ScheduleActions } from "./schedule-actions.js";
import { ScheduleForm } from "./schedule-form.js";

const NEXT: Column<string>[] = [
  { title: "In your time zone", cell: formatInstant },
  { title: "From now", class: "number muted", cell: (instant) => <Time instant={instant} /> },
];

/** Says why a schedule has no next time. */
export function whyNotNext({ paused, declaredBy }: ScheduleInfo): string {
  if (declaredBy?.isCurrent === false) return "No longer declared";
  return paused ? "Paused" : "Never again";
}

/** A schedule that code declares can be changed only there, so it has facts in place of a form. */
function Declared({ schedule: { declaredBy, cron, job, overlap } }: { schedule: ScheduleInfo }): VNode {
  const facts = {
    "Declared in": declaredBy?.module ? <code>{declaredBy.module}</code> : "The program",
    Submits: <a href={links.type(job.type)}>{job.type}</a>,
    "Cron line": cron && <code>{cron}</code>,
    "On overlap": overlap,
  };
  return (
    <div class="stack">
      <section class="card" aria-label="Facts">
        <Facts facts={facts} />
      </section>
      {job.input !== undefined && <JsonCard title="Input" value={job.input} />}
    </div>
  );
}

function ScheduleView({ schedule, types }: { schedule: ScheduleInfo; types: JobTypeInfo[] }): VNode {
  const { name, next, description, declaredBy, lastJob } = schedule;
  const action = useAction();
  return (
    <Page
      title={name}
      subtitle={description}
      actions={<ScheduleActions schedule={schedule} action={action} />}
    >
      <Problem error={action.error} />
      <Problem error={schedule.warnings?.join(" ")} />
      <div class="with-side">
        {declaredBy?.isCurrent ? (
          <Declared schedule={schedule} />
        ) : (
          <div class="card padded">
            <ScheduleForm types={types} schedule={schedule} />
          </div>
        )}
        <Card title="Fires next">
          {next.length > 0 ? (
            <Table columns={NEXT} rows={next} keyOf={String} />
          ) : (
            <Empty title={whyNotNext(schedule)} />
          )}
          {lastJob && (
            <p class="card-foot">
              Its last job: <JobLink id={lastJob} />
            </p>
          )}
        </Card>
      </div>
    </Page>
  );
}

export function SchedulePage({ name }: { name: string }): VNode {
  const query = useQuery(name, () => Promise.all([api().schedules.get(name), api().types.list()]));
  return (
    <Loaded query={query}>{([schedule, types]) => <ScheduleView schedule={schedule} types={types} />}</Loaded>
  );
}

export function NewSchedulePage({ type }: { type: string | undefined }): VNode {
  return (
    <Page title="New schedule">
      <div class="card padded narrow">
        <Loaded query={useQuery("types", () => api().types.list())}>
          {(types) =>
            types.length > 0 ? (
              <ScheduleForm types={types} type={type} />
            ) : (
              <Empty title="There is no job type to schedule">
                <a href={links.newProgram}>Upload a program</a>
              </Empty>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}

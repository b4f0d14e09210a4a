// The pages of one schedule and of a new one.
import type { VNode } from "preact";
import type { JobTypeInfo, ScheduleInfo } from "../../client/index.js";
import { go, links } from "../address.js";
import { formatInstant } from "../format.js";
import { DialogButton } from "../parts/dialog.js";
import { Card, Empty, Page } from "../parts/layout.js";
import { Time } from "../parts/marks.js";
import { Loaded, Problem } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api, submit } from "../service/api.js";
import { useAction } from "../service/use-action.js";
import { useQuery } from "../service/use-query.js";
import { ScheduleForm } from "./schedule-form.js";

const NEXT: Column<string>[] = [
  { title: "In your time zone", cell: formatInstant },
  { title: "From now", class: "number muted", cell: (instant) => <Time instant={instant} /> },
];

function ScheduleView({ schedule, types }: { schedule: ScheduleInfo; types: JobTypeInfo[] }): VNode {
  const { name, job, lastJob, next } = schedule;
  const action = useAction();
  const runNow = async (): Promise<void> => go(links.job((await submit({ ...job, delay: undefined })).id));
  const actions = (
    <>
      {lastJob && (
        <a class="button" href={links.job(lastJob)}>
          Its last job
        </a>
      )}
      <button type="button" onClick={() => action.run(runNow)}>
        Run now
      </button>
      <DialogButton
        label="Delete"
        look="danger"
        title="Delete this schedule?"
        verb="Delete the schedule"
        onSubmit={() =>
          api()
            .schedules.delete(name)
            .then(() => go(links.schedules))
        }
      >
        <p>It fires no more. The jobs that it has submitted stay.</p>
      </DialogButton>
    </>
  );
  return (
    <Page title={name} actions={actions}>
      <Problem error={action.error} />
      <Problem error={schedule.warnings?.join(" ")} />
      <div class="with-side">
        <div class="card padded">
          <ScheduleForm types={types} schedule={schedule} />
        </div>
        <Card title="Fires next">
          {next.length > 0 ? (
            <Table columns={NEXT} rows={next} keyOf={String} />
          ) : (
            <Empty title="Never again" />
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

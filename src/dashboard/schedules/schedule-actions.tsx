// The buttons on a schedule's page: run now, backfill, pause, resume and delete.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ScheduleInfo } from "../../client/index.js";
import { go, links } from "../address.js";
import { TextField } from "../forms/form.js";
import { DialogButton } from "../parts/dialog.js";
import { api } from "../service/api.js";
import type { Action } from "../service/use-action.js";

const DAY_MS = 86_400_000;

const toSeconds = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, "");

function BackfillButton({ name }: { name: string }): VNode {
  const [from, setFrom] = useState(() => toSeconds(Date.now() - DAY_MS));
  const [to, setTo] = useState(() => toSeconds(Date.now()));
  return (
    <DialogButton
      label="Backfill"
      title="Backfill this schedule"
      verb="Backfill"
      onSubmit={async () => go(links.job((await api().schedules.backfill(name, { from, to })).id))}
    >
      <p>It fires for each of its times in this range for which it has not fired.</p>
      <TextField label="From" path="from" isRequired value={from} onChange={setFrom} />
      <TextField label="To" path="to" isRequired value={to} onChange={setTo} />
    </DialogButton>
  );
}

export function ScheduleActions({ schedule, action }: { schedule: ScheduleInfo; action: Action }): VNode {
  const { name, lastJob, paused, declaredBy } = schedule;
  const trigger = async (): Promise<void> => go(links.job((await api().schedules.trigger(name)).id));
  return (
    <>
      {lastJob && (
        <a class="button" href={links.job(lastJob)}>
          Its last job
        </a>
      )}
      <button type="button" onClick={() => action.run(trigger)}>
        Run now
      </button>
      <BackfillButton name={name} />
      <button
        type="button"
        onClick={() => action.run(() => api().schedules[paused ? "resume" : "pause"](name))}
      >
        {paused ? "Resume" : "Pause"}
      </button>
      {!declaredBy?.isCurrent && (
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
      )}
    </>
  );
}

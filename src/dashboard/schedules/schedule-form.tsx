// The form that creates or edits a schedule.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobTypeInfo, ScheduleInfo } from "../../client/index.js";
import { go, links } from "../address.js";
import { formatExactDuration } from "../format.js";
import { Form, TextField } from "../forms/form.js";
import { JobFields, newJobDraft, submissionOf } from "../forms/job-fields.js";
import { InvalidFieldError } from "../forms/values.js";
import { api } from "../service/api.js";

interface ScheduleFormProps {
  types: JobTypeInfo[];
  /** The schedule to change. Without it the form makes a new one. */
  schedule?: ScheduleInfo;
  type?: string;
}

export function ScheduleForm({ types, schedule, type: suggested }: ScheduleFormProps): VNode {
  const typeNamed = (name: string): JobTypeInfo | undefined => types.find((each) => each.name === name);
  const [texts, setTexts] = useState({
    name: schedule?.name ?? "",
    timing: schedule?.every === undefined ? "cron" : "every",
    cron: schedule?.cron ?? "",
    timezone: schedule?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
    every: schedule?.every === undefined ? "" : formatExactDuration(schedule.every),
    overlap: String(schedule?.overlap ?? "skip"),
    type: schedule?.job.type ?? suggested ?? types[0]?.name ?? "",
  });
  const [draft, setDraft] = useState(() => newJobDraft(typeNamed(texts.type), schedule?.job));
  const [saved, setSaved] = useState<{ texts: object; draft: object }>();
  const { name, timing, cron, timezone, every, overlap, type } = texts;

  const bind = (
    field: keyof typeof texts,
  ): { path: string; value: string; onChange: (text: string) => void } => ({
    path: field,
    value: texts[field],
    onChange: (text) => setTexts((before) => ({ ...before, [field]: text })),
  });

  function changeType(next: string): void {
    setTexts({ ...texts, type: next });
    setDraft({ ...draft, input: newJobDraft(typeNamed(next)).input });
  }

  async function save(): Promise<void> {
    const job = submissionOf(draft, type, typeNamed(type), "job.");
    // Saving would silently replace a schedule of that name.
    if (!schedule && (await api().schedules.list()).some((each) => each.name === name))
      throw new InvalidFieldError("name", "another schedule has this name");
    const when = timing === "cron" ? { cron, timezone } : { every };
    await api().schedules.put(name, { ...when, overlap: overlap === "allow" ? "allow" : "skip", job });
    setSaved({ texts, draft });
    go(links.schedule(name));
  }

  const typeNames = [...new Set([...types.map((each) => each.name), type])];
  return (
    <Form
      verb="Save"
      onSubmit={save}
      statusText={saved?.texts === texts && saved.draft === draft && "Saved."}
    >
      {!schedule && <TextField label="Name" isRequired {...bind("name")} />}
      <div class="field-grid">
        <TextField
          label="Fires"
          choices={[
            ["cron", "By a cron line"],
            ["every", "At an interval"],
          ]}
          {...bind("timing")}
        />
        {timing === "cron" ? (
          <>
            <TextField
              label="Cron line"
              isRequired
              placeholder="0 9 * * 1-5"
              hint="Minute, hour, day, month, weekday."
              {...bind("cron")}
            />
            <TextField label="Time zone" isRequired {...bind("timezone")} />
          </>
        ) : (
          <TextField label="Interval" isRequired hint="Such as 30s or 2h." {...bind("every")} />
        )}
      </div>
      <div class="field-grid">
        <TextField
          label="Job type"
          path="job.type"
          isRequired
          choices={typeNames.map((each) => [each, each])}
          value={type}
          onChange={changeType}
        />
        <TextField
          label="If its last job has not ended"
          choices={[
            ["skip", "Skip this time"],
            ["allow", "Submit anyway"],
          ]}
          {...bind("overlap")}
        />
      </div>
      <JobFields type={typeNamed(type)} base="job." draft={draft} onChange={setDraft} />
    </Form>
  );
}

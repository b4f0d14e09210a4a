// The page of one job type: a form to submit a job, its limits and counts, and its source if it is a program.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobTypeInfo, Submission } from "../../client/index.js";
import { go, links } from "../address.js";
import { Form } from "../forms/form.js";
import { JobFields, newJobDraft, submissionOf } from "../forms/job-fields.js";
import { DialogButton } from "../parts/dialog.js";
import { Card, Facts, Page } from "../parts/layout.js";
import { Loaded, Problem } from "../parts/problem.js";
import { api, submit } from "../service/api.js";
import { useAction } from "../service/use-action.js";
import { useQuery } from "../service/use-query.js";
import { STATE_LABELS, STATES } from "../states.js";
import { JobCount } from "./job-count.js";
import { describeLimits } from "./limits.js";
import { ProgramEditor } from "./program-editor.js";

async function readExample(id: string | undefined): Promise<Partial<Submission>> {
  if (id === undefined) return {};
  const { input, key, priority, tags } = await api().get(id);
  return { input, key: key ?? undefined, priority, tags };
}

function SubmitForm({ type, example }: { type: JobTypeInfo; example: Partial<Submission> }): VNode {
  const [draft, setDraft] = useState(() => newJobDraft(type, example));
  const send = async (): Promise<void> =>
    go(links.job((await submit(submissionOf(draft, type.name, type, ""))).id));
  return (
    <Form verb="Submit" onSubmit={send}>
      <JobFields type={type} base="" draft={draft} onChange={setDraft} />
    </Form>
  );
}

function TypeView({ type, like }: { type: JobTypeInfo; like: string | undefined }): VNode {
  const { name, description, paused, source, version, versions } = type;
  const action = useAction();
  const example = useQuery(like ?? "", () => readExample(like), { isFinal: () => true });
  const actions = (
    <>
      <a class="button" href={links.jobs({ type: name })}>
        Its jobs
      </a>
      <a class="button" href={links.newSchedule(name)}>
        Schedule
      </a>
      <button
        type="button"
        onClick={() => action.run(() => (paused ? api().types.resume(name) : api().types.pause(name)))}
      >
        {paused ? "Resume" : "Pause"}
      </button>
      {source && (
        <DialogButton
          label="Retire"
          look="danger"
          title="Retire this program?"
          verb="Retire the program"
          onSubmit={() =>
            api()
              .types.delete(name)
              .then(() => go(links.types))
          }
        >
          <p>No more jobs of this type can be submitted. Those that it has still run.</p>
        </DialogButton>
      )}
    </>
  );
  const counts = STATES.map((state) => [
    STATE_LABELS[state],
    <JobCount key={state} type={name} state={state} />,
  ]);
  return (
    <Page title={name} subtitle={description} actions={actions}>
      <Problem error={action.error} />
      {paused && (
        <section class="callout paused">
          <h2>This type is paused</h2>
          <p>Its jobs are accepted, but none starts until it is resumed.</p>
        </section>
      )}
      <div class="with-side">
        <div class="stack">
          <Card title="Submit a job">
            <div class="padded">
              <Loaded query={example}>
                {(given) => <SubmitForm key={like} type={type} example={given} />}
              </Loaded>
            </div>
          </Card>
          {source && (
            <Card title="Program">
              <div class="padded">
                <ProgramEditor name={name} source={source} />
              </div>
            </Card>
          )}
        </div>
        <div class="stack">
          <section class="card" aria-label="Facts">
            <Facts
              facts={{
                Code: source ? "An uploaded program" : "A job module",
                Version: String(version),
                "Also loaded": !source && versions.filter((each) => each !== version).join(", "),
                Limits: describeLimits(type).join(", ") || "None",
              }}
            />
          </section>
          <Card title="Jobs">
            <Facts facts={Object.fromEntries(counts)} />
          </Card>
        </div>
      </div>
    </Page>
  );
}

/** `like` is a job whose input and options the form starts from. */
export function TypePage({ name, like }: { name: string; like: string | undefined }): VNode {
  return (
    <Loaded query={useQuery(name, () => api().types.get(name))}>
      {(type) => <TypeView type={type} like={like} />}
    </Loaded>
  );
}

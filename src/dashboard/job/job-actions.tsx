// The buttons on a job's page: signal, pause, resume, cancel, retry, run again and delete.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Job } from "../../client/index.js";
import { go, links } from "../address.js";
import { TextField } from "../forms/form.js";
import { parseJson } from "../forms/values.js";
import { DialogButton } from "../parts/dialog.js";
import { api } from "../service/api.js";
import type { Action } from "../service/use-action.js";

/** How many of the latest step names the retry dialog offers. A job may have thousands of distinct ones. */
const MAX_STEP_CHOICES = 500;

export function SignalButton({ job, name: awaited }: { job: Job; name?: string }): VNode {
  const [name, setName] = useState(awaited ?? "");
  const [body, setBody] = useState("");
  return (
    <DialogButton
      label={awaited ? "Send it" : "Signal"}
      look={awaited ? "small" : undefined}
      title="Send a signal"
      verb="Send"
      onSubmit={async () => api().signal(job.id, name, parseJson(body, "body"))}
    >
      <TextField label="Name" path="name" isRequired value={name} onChange={setName} />
      <TextField
        label="Body"
        path="body"
        hint="Any JSON, or nothing."
        lines={4}
        value={body}
        onChange={setBody}
      />
    </DialogButton>
  );
}

function RetryButton({ job, stepNames }: { job: Job; stepNames: Set<string> }): VNode {
  const [from, setFrom] = useState("");
  const steps = [...stepNames].slice(-MAX_STEP_CHOICES).map((name): [string, string] => [name, name]);
  return (
    <DialogButton
      label="Retry"
      look="primary"
      title="Retry this job"
      verb="Retry"
      onSubmit={async () => go(links.job((await api().retry(job.id, { from: from || undefined })).id))}
    >
      <TextField
        label="Go on from"
        path="from"
        hint="A new job keeps the results of the steps before it. This job stays as it is."
        choices={[["", "Where it stopped"], ...steps]}
        value={from}
        onChange={setFrom}
      />
    </DialogButton>
  );
}

interface JobActionsProps {
  job: Job;
  stepNames: Set<string>;
  action: Action;
}

export function JobActions({ job, stepNames, action }: JobActionsProps): VNode {
  const { id, type, state } = job;
  if (job.finishedAt === null) {
    const isPaused = state === "paused";
    return (
      <>
        <SignalButton job={job} />
        <button
          type="button"
          onClick={() => action.run(() => (isPaused ? api().resume(id) : api().pause(id)))}
        >
          {isPaused ? "Resume" : "Pause"}
        </button>
        <DialogButton
          key="cancel"
          label="Cancel"
          look="danger"
          title="Cancel this job?"
          verb="Cancel the job"
          onSubmit={() => api().cancel(id)}
        >
          <p>Its running tasks are aborted, its children are cancelled and its clean-up runs.</p>
        </DialogButton>
      </>
    );
  }
  return (
    <>
      {state !== "succeeded" && <RetryButton job={job} stepNames={stepNames} />}
      {job.version > 0 && (
        <a class="button" href={links.type(type, { like: id })}>
          Run again
        </a>
      )}
      <DialogButton
        key="delete"
        label="Delete"
        look="danger"
        title="Delete this job?"
        verb="Delete the job"
        onSubmit={() =>
          api()
            .delete(id)
            .then(() => go(links.jobs()))
        }
      >
        <p>Its input, outcome and events are removed for good.</p>
      </DialogButton>
    </>
  );
}

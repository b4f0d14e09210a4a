import type { VNode } from "preact";
import type { Job } from "../../client/index.js";
import type { Wait } from "../../model/wait.js";
import { links } from "../address.js";
import { ErrorDetails } from "../parts/json.js";
import { byUrgency, isStuck, Reason } from "../parts/reason.js";
import { api } from "../service/api.js";
import type { Action } from "../service/use-action.js";
import { SignalButton } from "./job-actions.js";

/** What would end the wait, or where to look for what is in the way. */
function cureOf(job: Job, wait: Wait, action: Action): VNode | null {
  const { id, type, key } = job;
  const button = (label: string, work: () => Promise<unknown>): VNode => (
    <button type="button" class="small" onClick={() => action.run(work)}>
      {label}
    </button>
  );
  switch (wait.kind) {
    case "signal":
      return <SignalButton job={job} name={wait.name} />;
    case "resume":
      return button("Resume it", () => api().resume(id));
    case "typePaused":
      return button("Resume the type", () => api().types.resume(type));
    case "child":
      return wait.job ? <a href={links.job(wait.job)}>Open the child</a> : null;
    case "capacity":
      return <a href={links.jobs({ state: "running" })}>See what is running</a>;
    case "concurrency":
      return <a href={links.jobs({ type, state: "running" })}>See those that run</a>;
    case "concurrencyPerKey":
    case "rateLimitPerKey":
      return <a href={links.jobs({ type, key: key ?? undefined })}>See the jobs with its key</a>;
    case "rateLimit":
      return <a href={links.type(type)}>See the limit</a>;
    default:
      return null;
  }
}

/** Why the job has stopped, or is not going on. */
export function JobStatus({ job, action }: { job: Job; action: Action }): VNode | null {
  const { state, error } = job;
  if (error) {
    return (
      <section class={`callout ${state}`} aria-label="Error">
        <h2>
          {state === "failed" ? "Failed" : "Cancelled"}
          {error.step && (
            <>
              {" "}
              at step <code>{error.step}</code>
            </>
          )}
        </h2>
        <ErrorDetails error={error} />
      </section>
    );
  }
  const waits = byUrgency(job.waitingFor ?? []);
  if (waits.length === 0) return null;
  const needsHelp = waits.some(isStuck);
  return (
    <section class={`callout ${needsHelp ? "paused" : state}`} aria-label="Waiting for">
      <h2>{needsHelp ? "It cannot go on by itself" : "Waiting for"}</h2>
      <ul>
        {waits.map((wait, index) => (
          <li key={wait.kind === "signal" ? wait.name : index}>
            <span>
              <Reason wait={wait} />
            </span>
            {cureOf(job, wait, action)}
          </li>
        ))}
      </ul>
    </section>
  );
}

// The status box on a job's page: its error, or what it is waiting for.
import type { VNode } from "preact";
import type { Job } from "../../client/index.js";
import type { Wait } from "../../model/wait.js";
import { links } from "../address.js";
import { ErrorDetails } from "../parts/json.js";
import { Time } from "../parts/marks.js";
import { byUrgency, isStuck, Reason } from "../parts/reason.js";
import { api } from "../service/api.js";
import type { Action } from "../service/use-action.js";
import { SignalButton } from "./job-actions.js";

/** A button that ends the wait, or a link to what causes it. */
function fixFor(job: Job, wait: Wait, action: Action): VNode | null {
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
    case "unique":
      return wait.job ? <a href={links.job(wait.job)}>Open that job</a> : null;
    case "runAt":
      return button("Run it now", () => api().runNow(id));
    case "retry":
      return button("Try it now", () => api().runNow(id));
    case "worker":
      return <a href={links.queues}>See the queues</a>;
    case "limit":
      return <a href={links.limits}>See the limits</a>;
    case "sleep":
    case "stream":
    case "codeChanged":
    case "codeMissing":
    case "quarantine":
      return null;
  }
}

/** Keeps the soonest wait of each kind, and every signal; otherwise many children would make the list flicker. */
function toListItems(waits: Wait[]): { wait: Wait; hasOthers: boolean }[] {
  const items = new Map<string, { wait: Wait; hasOthers: boolean }>();
  for (const wait of waits) {
    const key = wait.kind === "signal" ? `signal ${wait.name}` : wait.kind;
    const other = items.get(key)?.wait;
    const isLater = other !== undefined && (other.until ?? "") <= (wait.until ?? "");
    items.set(key, { wait: isLater ? other : wait, hasOthers: other !== undefined });
  }
  return [...items.values()];
}

interface JobStatusProps {
  job: Job;
  /** The time of its latest event, or 0 if none has come yet. */
  latestAt: number;
  action: Action;
}

/**
 * Shows what the job is doing, or why it is not running. It also shows while the job runs, so the page does not jump.
 */
export function JobStatus({ job, latestAt, action }: JobStatusProps): VNode | null {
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
  if (state === "running" && waits.length === 0) {
    return (
      <section class="callout running" aria-label="Running">
        <h2>Running</h2>
        <p class="callout-line">
          <span>
            {latestAt > 0 && (
              <>
                Its last event was <Time instant={new Date(latestAt).toISOString()} />.{" "}
              </>
            )}
            <span class="muted">A task shows in the timeline after a second, or when it ends.</span>
          </span>
        </p>
      </section>
    );
  }
  if (waits.length === 0) return null;
  const needsHelp = waits.some(isStuck);
  return (
    <section class={`callout ${needsHelp ? "paused" : state}`} aria-label="Waiting for">
      <h2>{needsHelp ? "It cannot go on by itself" : "Waiting for"}</h2>
      <ul>
        {toListItems(waits).map(({ wait, hasOthers }) => (
          <li key={`${wait.kind} ${wait.name}`} class="callout-line">
            <span>
              <Reason wait={wait} /> {hasOthers && <span class="muted">There are more like it.</span>}
            </span>
            {fixFor(job, wait, action)}
          </li>
        ))}
      </ul>
    </section>
  );
}

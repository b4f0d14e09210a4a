import type { VNode } from "preact";
import type { BulkResult, Job } from "../../client/index.js";
import { links } from "../address.js";
import { formatCount, plural } from "../format.js";
import { type Filter, TIME_FIELDS } from "./filter.js";
import { FilterWords } from "./filter-words.js";

/** For each action: what its job does, and what it has done. */
const WORDS: Record<string, [does: string, done: string]> = {
  retry: ["Retries", "Retried"],
  cancel: ["Cancels", "Cancelled"],
  pause: ["Pauses", "Paused"],
  resume: ["Resumes", "Resumed"],
  "run-now": ["Ends the wait of", "Ended the wait of"],
  delete: ["Deletes", "Deleted"],
  signal: ["Signals", "Signalled"],
};

/** A bulk job's input has lists as arrays, and instants in milliseconds. */
function toFilter(criteria: object): Filter {
  const isTime = (name: string): boolean => TIME_FIELDS.some((each) => each === name);
  return Object.fromEntries(
    Object.entries(criteria).map(([name, value]) => [
      name,
      isTime(name) ? new Date(value).toJSON() : String(value),
    ]),
  );
}

/** Says what a bulk job does to which jobs, or what it has done. For any other job it shows nothing. */
export function BulkSummary({ job }: { job: Job }): VNode | null {
  if (job.type !== "stepwell:bulk" || job.version !== 0) return null;
  const { action, filter } = job.input as { action: string; filter: object };
  const [does, did] = WORDS[action] ?? [];
  const words = <FilterWords filter={toFilter(filter)} />;
  if (job.state !== "succeeded") {
    return (
      <section class="callout queued" aria-label="Action">
        <h2>{does} the jobs that match</h2>
        {words}
      </section>
    );
  }
  const { done, skipped } = job.output as BulkResult;
  return (
    <section class="callout succeeded" aria-label="Outcome">
      <h2>
        {did} {plural(done, "job")}
      </h2>
      {words}
      <p class="callout-line">
        <span>
          {skipped === 0
            ? "None was skipped."
            : `It skipped ${formatCount(skipped)}, to which the action did not apply.`}
        </span>
        {action === "retry" && (
          <a href={links.failures({ finishedAfter: job.createdAt })}>See what has failed since</a>
        )}
      </p>
    </section>
  );
}

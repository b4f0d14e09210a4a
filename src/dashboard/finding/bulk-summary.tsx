import type { VNode } from "preact";
import type { BulkResult, Job } from "../../client/index.js";
import { links } from "../address.js";
import { formatCount, plural } from "../format.js";

const DONE: Record<string, string> = {
  retry: "Retried",
  cancel: "Cancelled",
  pause: "Paused",
  resume: "Resumed",
  "run-now": "Ended the wait of",
  delete: "Deleted",
  signal: "Signalled",
};

/** Puts the outcome of a bulk job in words. For any other job it shows nothing. */
export function BulkSummary({ job }: { job: Job }): VNode | null {
  if (job.type !== "stepwell:bulk" || job.version !== 0 || job.state !== "succeeded") return null;
  const { action } = job.input as { action: string };
  const { done, skipped } = job.output as BulkResult;
  return (
    <section class="callout succeeded" aria-label="Outcome">
      <h2>
        {DONE[action]} {plural(done, "job")}
      </h2>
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

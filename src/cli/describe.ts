// Formats jobs and events as text for the terminal.

import type { Job, JobEvent, JobProgress, StoredError, Wait } from "../client/index.js";
import { isFinal } from "../model/job.js";
import { categoryOf } from "../model/step-kinds.js";

const BAR_CELLS = 24;
const VALUE_LENGTH = 200;

function brief(value: unknown): string {
  const json = JSON.stringify(value) ?? "";
  return json.length > VALUE_LENGTH ? `${json.slice(0, VALUE_LENGTH)}…` : json;
}

export const describeWaits = (waits: Wait[]): string => waits.map(({ message }) => message).join(" ");

function describeError({ name, message, step }: StoredError): string {
  return `${name}: ${message}${step === undefined ? "" : ` (in step ${step})`}`;
}

/** Progress on one line. It is whatever object the job gave, so each field's type is checked. */
export function describeProgress({ done, total, message }: JobProgress, withBar = false): string {
  const parts = typeof message === "string" ? [message] : [];
  if (typeof done !== "number") return parts.join();
  if (typeof total !== "number" || total <= 0) return [done, ...parts].join("  ");
  const share = Math.min(Math.max(done / total, 0), 1);
  const bar = "█".repeat(Math.floor(share * BAR_CELLS)).padEnd(BAR_CELLS, "░");
  return [...(withBar ? [bar] : []), `${Math.floor(share * 100)}%`, `${done}/${total}`, ...parts].join("  ");
}

/** An event on one line, or undefined if it is not worth a line of its own. */
export function describeEvent({ event, data }: JobEvent): string | undefined {
  // A token that may read only progress gets the other events with nothing in them.
  if (Object.keys(data).length === 0 && event !== "runNow") return isFinal(event) ? event : undefined;
  switch (event) {
    case "step": {
      const { name, kind, error, attempt, retryAt, durationMs } = data;
      const next = retryAt === undefined ? "" : `; attempt ${attempt + 1} follows at ${retryAt}`;
      if (error) return `✗ ${name}: ${error.message}${next}`;
      const isWork = categoryOf(kind) === "task" || categoryOf(kind) === "job";
      return isWork ? `✓ ${name} (${Math.round(durationMs)} ms)` : undefined;
    }
    case "log":
      return `  ${data.message} ${brief(data.data)}`.trimEnd();
    case "signal":
      return `  signal ${data.name} ${brief(data.body)}`;
    case "merged":
      return data.reason === "existing"
        ? "  took another submission"
        : "  took another submission, and its input";
    case "runNow":
      return "  asked to run now";
    case "paused":
      return `paused: ${describeWaits(data.waitingFor)}`;
    case "succeeded":
      return `succeeded: ${JSON.stringify(data.output)}`;
    case "failed":
      return `failed: ${describeError(data.error)}`;
    case "cancelled":
      return "cancelled";
    case "submitted":
    case "started":
    case "waiting":
    case "resumed":
    case "child":
    case "worker":
    case "began":
    case "progress":
    case "cancelling":
      return undefined;
    default:
      event satisfies never;
      return undefined;
  }
}

/** A `[name, text]` row for each of the job's fields that has a value. */
export function describeJob(job: Job): [string, string][] {
  const fields = {
    id: job.id,
    type: `${job.type} (version ${job.version})`,
    state: job.state,
    "waiting for": job.waitingFor && describeWaits(job.waitingFor),
    progress: job.progress && describeProgress(job.progress),
    input: job.input === null ? null : brief(job.input),
    output: job.state === "succeeded" ? brief(job.output) : null,
    error: job.error && describeError(job.error),
    key: job.key,
    unique: job.unique && `${job.unique.key} (${job.unique.onConflict})`,
    debounce: job.debounce?.key,
    priority: job.priority === 0 ? null : String(job.priority),
    tags: job.tags.join(", "),
    parent: job.parentId,
    "retry of": job.retryOf,
    "retried as": job.retriedAs,
    "scheduled for": job.scheduledFor,
    created: job.createdAt,
    started: job.startedAt,
    finished: job.finishedAt,
  };
  return Object.entries(fields).flatMap(([name, text]) => (text ? [[name, text]] : []));
}

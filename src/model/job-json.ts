// Serialises jobs as clients see them. Their values are JSON already, so they are spliced in, not parsed.
import type { JobRow } from "./job.js";
import { plainVersion } from "./program.js";
import { formatInstant } from "./time.js";
import { jsonOf } from "./value.js";

const instantJson = (ms: number | null): string => (ms === null ? "null" : `"${formatInstant(ms)}"`);
const idJson = (id: string | null | undefined): string => (id ? `"${id}"` : "null");

/** Gives the member `unique` or `debounce`, for a job that has one. */
function keyingJson({ options }: JobRow): string {
  if (options?.unique) return `"unique":${JSON.stringify(options.unique)},`;
  if (!options?.debounce) return "";
  const { key, delayMs, maxDelayMs = null } = options.debounce;
  return `"debounce":${JSON.stringify({ key, delay: delayMs, maxDelay: maxDelayMs })},`;
}

/** Gives the JSON of the `Job` in wire.ts. */
export function jobJson(row: JobRow, waitingFor: string | null = row.waitingFor): string {
  const outcome = row.outcome === null ? "null" : jsonOf(row.outcome);
  const succeeded = row.state === "succeeded";
  return (
    `{"id":"${row.id}","type":${JSON.stringify(row.type)},"version":${plainVersion(row.version)},"state":"${row.state}",` +
    `"input":${jsonOf(row.input)},"output":${succeeded ? outcome : null},"error":${succeeded ? null : outcome},` +
    `"progress":${row.progress},"waitingFor":${waitingFor},"key":${JSON.stringify(row.key)},` +
    `"priority":${row.priority},"tags":${row.options?.tags ? JSON.stringify(row.options.tags) : "[]"},` +
    `"parentId":${idJson(row.parentId)},"retryOf":${idJson(row.options?.retryOf)},` +
    `"retriedAs":${idJson(row.retriedAs)},"scheduledFor":${instantJson(row.options?.scheduledFor ?? null)},` +
    keyingJson(row) +
    `"createdAt":${instantJson(row.createdAt)},"startedAt":${instantJson(row.startedAt)},` +
    `"finishedAt":${instantJson(row.finishedAt)}}`
  );
}

/** Gives the JSON of a page of jobs, each of which comes from `jobJson`. */
export function jobPageJson(jobs: string[], nextCursor: string | null): string {
  return `{"jobs":[${jobs.join()}],"nextCursor":${JSON.stringify(nextCursor)}}`;
}

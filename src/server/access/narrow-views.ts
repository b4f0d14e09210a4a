// What a scoped token is shown of a job, of its events, and of errors that would say more.
import type { FastifyRequest } from "fastify";
import { StepwellError } from "../../model/errors.js";
import type { JobRow } from "../../model/job.js";
import { formatInstant } from "../../model/time.js";
import { grantOf } from "./scopes.js";

/** Whether the request may see less than a whole job. */
export function isNarrow(request: FastifyRequest): boolean {
  const grant = grantOf(request);
  return grant !== undefined && !grant.read?.includes("all");
}

/** Gives the JSON of a job for a narrow token: its id, and its state and progress if it may read those. */
export function narrowJobJson(request: FastifyRequest, row: JobRow): string {
  const { id, state, progress } = row;
  if (!grantOf(request)?.read?.includes("progress")) return JSON.stringify({ id });
  const [createdAt, startedAt, finishedAt] = [row.createdAt, row.startedAt, row.finishedAt].map((ms) =>
    ms === null ? null : formatInstant(ms),
  );
  return JSON.stringify({
    id,
    state,
    progress: JSON.parse(progress ?? "null"),
    createdAt,
    startedAt,
    finishedAt,
  });
}

/** Empties an event's `data`, unless it is progress. Nothing before `data` is users' text. */
export function narrowEventJson(json: string): string {
  const head = json.slice(0, json.indexOf(',"data":'));
  return head.endsWith('"event":"progress"') ? json : `${head},"data":{}}`;
}

/** The refusals whose usual messages tell of other jobs, or of a job's state. */
const PLAIN_MESSAGES: Partial<Record<StepwellError["code"], string>> = {
  duplicate: "Another job holds this one's key. Submit it again when that has ended.",
  job_ended: "The job has ended and takes no more signals.",
  overloaded: "The service is busy; try again shortly.",
};

/** Gives the error as the request's token may see it. */
export function narrowError(error: unknown, request: FastifyRequest): unknown {
  if (!(error instanceof StepwellError && isNarrow(request))) return error;
  const message = PLAIN_MESSAGES[error.code];
  return message === undefined ? error : new StepwellError(error.code, message);
}

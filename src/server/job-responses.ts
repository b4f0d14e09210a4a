// What the routes about jobs have in common.

import type { FastifyReply } from "fastify";
import { z } from "zod";
import { durationSchema } from "../model/check.js";
import { jobNotFound } from "../model/errors.js";
import type { JobRow } from "../model/job.js";
import { JOB_ID } from "../model/job-id.js";
import { jobJson } from "../model/job-json.js";
import { hasPayloadsApart, PAYLOAD_KINDS, STORED_APART } from "../model/payload.js";
import { waitingForJson } from "../model/wait.js";
import { isNarrow, narrowJobJson } from "./access/narrow-views.js";
import type { Core } from "./routing.js";

export const JSON_TYPE = "application/json; charset=utf-8";

export const jobParams = z.object({ id: z.string() });

export const waitQuery = z.strictObject({
  wait: durationSchema.optional().describe("Hold the answer until the job has ended, for this long at most."),
});

/** Makes the schema of a whole number in a query string. */
export const countQuery = (min: number, max: number): z.ZodType<number, string> => {
  const message = `must be a whole number from ${min} to ${max}`;
  return z
    .string(message)
    .regex(/^\d+$/, message)
    .transform(Number)
    .pipe(z.number().min(min, message).max(max, message))
    .meta({ type: "integer", minimum: min, maximum: max, pattern: undefined });
};

/** Gives a job's id in lower case. Throws `not_found` for what cannot be an id, so that it never reaches the store. */
export function jobId(text: string): string {
  const id = text.toLowerCase();
  if (!JOB_ID.test(id)) throw jobNotFound(text);
  return id;
}

/** Gives the job's row, or throws `not_found`. */
export async function readJob({ reader }: Core, id: string): Promise<JobRow> {
  const row = await reader.job(id);
  if (!row) throw jobNotFound(id);
  return row;
}

/** Gives a row from the engine with its long values, which the engine leaves in the store. */
export async function withPayloads(core: Core, row: JobRow): Promise<JobRow> {
  if (!hasPayloadsApart(row)) return row;
  const stored = await readJob(core, row.id);
  const whole = { ...row };
  for (const kind of PAYLOAD_KINDS) if (row[kind] === STORED_APART) whole[kind] = stored[kind] ?? "null";
  return whole;
}

/** Gives a job's JSON. Its `waitingFor` includes the reasons that apply to its whole type. */
export function renderJob({ types, engine }: Core, row: JobRow): string {
  return jobJson(row, waitingForJson(row, types.get(row.type), engine.workers.registry.isPolled));
}

/** Sets the headers and gives as much of the body as the token may see. A 202 also says where the job is. */
export function jobResponse(core: Core, reply: FastifyReply, status: 200 | 202, row: JobRow): string {
  if (status === 202) reply.header("location", `${reply.server.prefix}/jobs/${row.id}`);
  reply.code(status).type(JSON_TYPE);
  return isNarrow(reply.request) ? narrowJobJson(reply.request, row) : renderJob(core, row);
}

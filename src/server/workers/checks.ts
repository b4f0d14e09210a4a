// Checks and encodes what workers send. Like all body checks, these run on the body thread if the body is large.
import { z } from "zod";
import { check, durationSchema, nameSchema } from "../../model/check.js";
import { quote, StepwellError } from "../../model/errors.js";
import { encodeError } from "../../model/stored-error.js";
import { TASK_ID, type WorkerReport } from "../../model/ticket.js";
import { encodeValue, jsonOf } from "../../model/value.js";

/** The most tasks that one claim may ask for, and the most results that it may carry. */
export const MAX_TASKS_PER_CLAIM = 1000;
const MAX_CHUNKS = 10_000;

/** What a worker has said about a task. The route adds which task, and what its token allows. */
export type ReportBody = Omit<WorkerReport, "id" | "queues">;

const heartbeatFields = {
  progress: z.record(z.string(), z.unknown()).nullish().describe("Becomes the job's `progress`."),
  checkpoint: z.unknown().optional().describe("Any value. The next attempt gets the last one."),
  chunks: z.array(z.unknown()).max(MAX_CHUNKS).nullish().describe("Are appended to the job's stream."),
  chunksFrom: z
    .int()
    .min(0)
    .nullish()
    .describe("The index of the first of `chunks` in this attempt. With it, a repeat writes nothing twice."),
};

const resultField = { result: z.unknown().optional().describe("The step's result. The default is null.") };

const errorSchema = z.looseObject({ message: z.string(), name: z.string().optional() });

const failureFields = {
  retryable: z.boolean().nullish().describe("If false, there is no further attempt."),
  retryAfter: durationSchema.nullish(),
};

const heartbeatSchema = z.strictObject(heartbeatFields);
const completionSchema = z.strictObject({ ...resultField, ...heartbeatFields });
const failureSchema = z.strictObject({ error: errorSchema, ...failureFields, ...heartbeatFields });

const resultSchema = z
  .strictObject({
    id: z.string().regex(TASK_ID, "must be the `id` of a claimed task"),
    ...resultField,
    error: errorSchema.nullish(),
    ...failureFields,
    ...heartbeatFields,
  })
  .refine(({ result, error }) => result == null || error == null, "give `result` or `error`, not both");

const claimSchema = z
  .strictObject({
    worker: nameSchema.nullish().describe("A name for this worker, which events and `GET /queues` show."),
    count: z
      .int()
      .min(0)
      .max(MAX_TASKS_PER_CLAIM)
      .nullish()
      .describe("The most tasks to give: 1 by default."),
    wait: durationSchema.nullish(),
    results: z
      .array(resultSchema)
      .max(MAX_TASKS_PER_CLAIM)
      .nullish()
      .describe("Earlier tasks' ends: each the body of a `complete` or a `fail`, with the task's `id`."),
  })
  .nullish();

const json = (value: unknown, named: string): string => jsonOf(encodeValue(value, named));

/** `of` follows each value's name in an error, to say which of several tasks is meant. */
function encodeHeartbeat(body: z.output<typeof heartbeatSchema>, of = ""): ReportBody {
  const { progress, checkpoint, chunks, chunksFrom } = body;
  return {
    progress: progress ? json(progress, `The progress${of}`) : undefined,
    checkpoint: checkpoint === undefined ? undefined : json(checkpoint, `The checkpoint${of}`),
    chunks: chunks?.map((chunk) => json(chunk, `A chunk${of}`)),
    chunksFrom: chunksFrom ?? undefined,
  };
}

/** Encodes the end of a task that has succeeded. */
export const encodeResult = (result: unknown, of = ""): ReportBody["end"] => ({
  result: encodeValue(result ?? null, `The result${of}`),
});

/** Encodes the end of one that has failed. `retryable` and `retryAfter` may also be the error's own, as in a job's code. */
export function encodeFailure({
  error,
  retryable,
  retryAfter,
}: z.output<typeof failureSchema>): ReportBody["end"] {
  const retryAfterMs = retryAfter ?? durationSchema.safeParse(error.retryAfter).data;
  const fields = { retryable: retryable ?? error.retryable, retryAfter: retryAfterMs };
  return { error: encodeError({ ...error, ...fields }), retryAfterMs };
}

/** Gives the id if it can be a task's, and otherwise throws `not_found`. */
export function taskId(text: string): string {
  if (TASK_ID.test(text)) return text;
  throw new StepwellError(
    "not_found",
    `There is no task ${quote(text)}; use the \`id\` that the claim gave.`,
  );
}

export const heartbeatCheck = {
  name: "heartbeat",
  schema: heartbeatSchema.nullish(),
  run: (body: z.output<typeof heartbeatSchema> | null | undefined): ReportBody => encodeHeartbeat(body ?? {}),
};

export const completionCheck = {
  name: "completion",
  schema: completionSchema.nullish(),
  run: (body: z.output<typeof completionSchema> | null | undefined): ReportBody => ({
    ...encodeHeartbeat(body ?? {}),
    end: encodeResult(body?.result),
  }),
};

export const failureCheck = {
  name: "failure",
  schema: failureSchema,
  run: (body: z.output<typeof failureSchema>): ReportBody => ({
    ...encodeHeartbeat(body),
    end: encodeFailure(body),
  }),
};

export interface CheckedClaim {
  worker: string | null;
  count: number;
  waitMs: number | undefined;
  reports: WorkerReport[] | undefined;
}

export const claimCheck = {
  name: "claim",
  schema: claimSchema,
  run: (body: z.output<typeof claimSchema>): CheckedClaim => ({
    worker: body?.worker ?? null,
    count: body?.count ?? 1,
    waitMs: body?.wait ?? undefined,
    reports: body?.results?.map(({ id, error, ...fields }, index) => {
      const of = ` in results[${index}]`;
      const end = error ? encodeFailure({ ...fields, error }) : encodeResult(fields.result, of);
      return { id, ...encodeHeartbeat(fields, of), end };
    }),
  }),
};

/** Conductor's `TaskResult`. Its SDKs send further fields, and null for those that they do not use. */
const conductorUpdateSchema = z.looseObject({
  taskId: z.string(),
  status: z.enum(["COMPLETED", "FAILED", "FAILED_WITH_TERMINAL_ERROR", "IN_PROGRESS"]),
  outputData: z.unknown().optional(),
  reasonForIncompletion: z.string().nullish(),
  callbackAfterSeconds: z.number().min(0).nullish(),
  extendLease: z.boolean().nullish(),
  logs: z.array(z.looseObject({ log: z.string().nullish() })).nullish(),
});

function toConductorReport(update: z.output<typeof conductorUpdateSchema>): ReportBody {
  const { status, outputData, reasonForIncompletion, callbackAfterSeconds, extendLease, logs } = update;
  if (status === "COMPLETED") return { end: encodeResult(outputData ?? {}) };
  if (status === "IN_PROGRESS") {
    if (extendLease) return {};
    const returnAfterMs = check(durationSchema, 1000 * (callbackAfterSeconds ?? 0), ["callbackAfterSeconds"]);
    return { ...encodeHeartbeat({ checkpoint: outputData ?? undefined }), returnAfterMs };
  }
  const error = {
    message: reasonForIncompletion ?? "The worker gave no reason.",
    // That is where the SDKs put the stack.
    stack: logs?.map(({ log }) => log).join("\n") || undefined,
    output: Object.keys(outputData ?? {}).length > 0 ? outputData : undefined,
  };
  return { end: encodeFailure({ error, retryable: status === "FAILED" ? undefined : false }) };
}

export const conductorUpdateCheck = {
  name: "conductorUpdate",
  schema: conductorUpdateSchema,
  run: (update: z.output<typeof conductorUpdateSchema>): WorkerReport => ({
    id: taskId(update.taskId),
    ...toConductorReport(update),
  }),
};

export const WORKER_CHECKS = [
  heartbeatCheck,
  completionCheck,
  failureCheck,
  claimCheck,
  conductorUpdateCheck,
];

// Checks and encodes the bodies that can be large. The same code runs on the HTTP thread for a small body and on the
// body thread for a large one, so a check's result must be plain data.
import type { IncomingHttpHeaders } from "node:http";
import { z } from "zod";
import type { Catalog } from "../../loader/catalog.js";
import type { ProgramUpload } from "../../model/declarations.js";
import { StepwellError } from "../../model/errors.js";
import type { Submission } from "../../model/job.js";
import { limits } from "../../model/limits.js";
import { type DataMessage, signalMessage } from "../../model/messages/job.js";
import type { Idempotency } from "../../model/messages/server.js";
import type { ProgramText } from "../../model/program.js";
import {
  type SubmissionRequest,
  type SubmittableTypes,
  submissionSchema,
  toSubmission,
} from "../../model/submission.js";
import { parseTraceparent, withTraceparent } from "../../model/trace.js";
import type { AddressGuard } from "../../outbound/address-guard.js";
import { withDeclarations } from "../../programs/declarations.js";
import { checkUpload, SMALL_SOURCE_LENGTH } from "../../programs/program-cache.js";
import type { Grant } from "../access/scoped-tokens.js";
import { checkSubmission } from "../access/scopes.js";
import { idempotencyOf, ListFingerprint } from "../idempotency.js";
import { type PackedJobs, packJobs } from "../packed-jobs.js";
import { type Refusal, toRefusal } from "../refusal.js";
import { checkWebhook } from "../webhook-check.js";
import { WORKER_CHECKS } from "../workers/checks.js";
import type { ParsedBatch } from "./json.js";
import { withLine } from "./parse.js";

/** What a check knows besides the body. */
export interface CheckContext {
  request: { params: unknown; headers: IncomingHttpHeaders; grant?: Grant };
  types: SubmittableTypes & { readonly serviceMethods: ProgramText["services"] };
  guard: AddressGuard;
  /** Set for a batch on the body thread. */
  largeBatch?: ParsedBatch;
}

export interface BodyCheck<Body = unknown, Result = unknown> {
  /** The body thread finds it in `BODY_CHECKS` by this. */
  name: string;
  /** The route's body schema, which the body has passed before `run`. */
  schema?: z.ZodType<Body>;
  /** The most bytes that are checked on the HTTP thread, if that is less than for other bodies. */
  smallBytes?: number;
  /** Whether a small body, which is yet to pass the schema, goes to the body thread all the same. */
  isCostly?(body: unknown, types: Pick<Catalog, "programs">): boolean;
  /** Gives the job types that `run` will look up. */
  typeNames?(body: Body): string[];
  /** Gives what the route needs of the body, or throws the refusal. */
  run(body: Body, context: CheckContext): Result;
  /** Gives the result's size in bytes, if it can be much larger than the body. */
  sizeOf?(result: Result): number;
}

/** Jobs to store, or why their types refuse them. A refused request may still be the repeat of an accepted one. */
export type CheckedJobs<Jobs> = { idempotency: Idempotency | undefined } & (
  | { jobs: Jobs }
  | { refusal: Refusal }
);

function checkJobs<Jobs>(meaning: unknown, context: CheckContext, makeJobs: () => Jobs): CheckedJobs<Jobs> {
  const readKey = (): Idempotency | undefined => idempotencyOf(context.request, "submit", meaning);
  let jobs: Jobs;
  try {
    jobs = makeJobs();
  } catch (error) {
    const refusal = toRefusal(withLine(error, context.largeBatch));
    try {
      return { refusal, idempotency: readKey() };
    } catch {
      // The key is invalid or the body too deep, so no such request has been accepted.
      return { refusal, idempotency: undefined };
    }
  }
  return { jobs, idempotency: readKey() };
}

function ownTypes(types: SubmittableTypes, { submit }: Grant): SubmittableTypes {
  return {
    latest: (name) => types.latest(name),
    names: () => types.names().filter((name) => submit?.includes(name)),
  };
}

export const submissionCheck: BodyCheck<SubmissionRequest, CheckedJobs<[Submission]>> = {
  name: "submission",
  schema: submissionSchema,
  typeNames: ({ type }) => [type],
  run(body, context) {
    const { grant, headers } = context.request;
    if (grant) checkSubmission(grant, body);
    // The error for an unknown type names others, and a producer is to learn of none.
    const types = grant ? ownTypes(context.types, grant) : context.types;
    return checkJobs(body, context, () => {
      checkWebhook(context.guard, body);
      return [withTraceparent(toSubmission(body, types, Date.now()), parseTraceparent(headers.traceparent))];
    });
  },
};

/** A submission from SQL has no headers, so its `traceparent` is a field. Like the header, a repeat may have another. */
export const sqlSubmissionCheck: BodyCheck<
  SubmissionRequest & { traceparent?: string | null },
  CheckedJobs<[Submission]>
> = {
  ...submissionCheck,
  name: "sqlSubmission",
  schema: submissionSchema.extend({ traceparent: z.string().nullish() }),
  run({ traceparent, ...body }, context) {
    const headers = { ...context.request.headers, traceparent: traceparent ?? undefined };
    return submissionCheck.run(body, { ...context, request: { ...context.request, headers } });
  },
};

export const batchSchema = z
  .array(submissionSchema, "must be a JSON array of submissions, or JSON Lines with one a line")
  .min(1, "The batch is empty; send at least one job")
  .max(limits.batchJobs);

/** A program's key may take some milliseconds, and so many of them are all that the HTTP thread can spare. */
const MAX_KEYS_ON_HTTP_THREAD = 10;

export const batchCheck: BodyCheck<SubmissionRequest[], CheckedJobs<Submission[] | PackedJobs>> = {
  name: "batch",
  schema: batchSchema,
  isCostly: (body, { programs }) =>
    Array.isArray(body) &&
    body.filter((each) => programs.current(each?.type)?.hasKey).length > MAX_KEYS_ON_HTTP_THREAD,
  typeNames: (body) => [...new Set(body.map(({ type }) => type))],
  run(body, context) {
    const fingerprint = "idempotency-key" in context.request.headers ? new ListFingerprint(body) : undefined;
    return checkJobs(fingerprint, context, () => {
      for (const [index, each] of body.entries()) checkWebhook(context.guard, each, [index]);
      const now = Date.now();
      const traceparent = parseTraceparent(context.request.headers.traceparent);
      const jobs = body.map((each, index) => {
        const job = toSubmission(each, context.types, now, [index]);
        // Stored fingerprints include what a schema changes in place, and a large batch is about to drop this input.
        fingerprint?.advance();
        return withTraceparent(job, traceparent);
      });
      return context.largeBatch ? packJobs(jobs) : jobs;
    });
  },
  sizeOf: (result) => ("jobs" in result && "bytes" in result.jobs ? result.jobs.bytes.length : 0),
};

export const signalCheck: BodyCheck<unknown, { message: DataMessage; idempotency?: Idempotency }> = {
  name: "signal",
  run(given, { request }) {
    const { id, name } = request.params as { id: string; name: string };
    const body = given ?? null;
    const message = signalMessage(name, body);
    return { message, idempotency: idempotencyOf(request, `signal ${id.toLowerCase()}`, [name, body]) };
  },
};

export const signalUrlCheck: BodyCheck<unknown, DataMessage> = {
  name: "signalUrl",
  run: (body, { request }) => signalMessage(request.grant?.signalUrl?.name ?? "", body ?? null),
};

function uploadOf(body: unknown): { source: string } | { tree: unknown } {
  if (typeof body === "object") return { tree: body };
  if (typeof body === "string" && body.trim() !== "") return { source: body };
  const message = "The body is empty. Send the program's source, as with curl --data-binary @program.ts.";
  throw new StepwellError("invalid_program", message);
}

export const programCheck: BodyCheck<unknown, ProgramUpload> = {
  name: "program",
  smallBytes: SMALL_SOURCE_LENGTH,
  run(body, { request, types }) {
    const { name } = request.params as { name: string };
    return withDeclarations(name, checkUpload(uploadOf(body), types.serviceMethods));
  },
};

export const BODY_CHECKS: readonly BodyCheck[] = [
  submissionCheck,
  sqlSubmissionCheck,
  batchCheck,
  signalCheck,
  signalUrlCheck,
  programCheck,
  ...WORKER_CHECKS,
];

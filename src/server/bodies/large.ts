// What the body thread does with a large body: all that the parser, the schema and the route's check do to a small one.
import { check } from "../../model/check.js";
import { type FieldError, invalidFields, StepwellError } from "../../model/errors.js";
import { formatBytes } from "../../model/limits.js";
import { type SubmissionRequest, submissionSchema } from "../../model/submission.js";
import { type Refusal, toRefusal } from "../refusal.js";
import { BODY_CHECKS, batchSchema, type CheckContext } from "./checks.js";
import type { ParsedBatch } from "./json.js";
import { type BodyFormat, codingOf, parseBody, unpack, withLine } from "./parse.js";
import { decodeText } from "./text.js";

/** Enough for `invalidFields`, which shows no more. */
const ENOUGH_ERRORS = 20;
/** So much of a batch's text may stay parsed. Parsed, it can take thirty times the room. */
const KEPT_LENGTH = 1024 * 1024;

export interface LargeBody extends BodyFormat {
  bytes: Uint8Array;
  request: CheckContext["request"];
  /** The most bytes once unpacked. */
  limit: number;
  /** The name of the route's check, if it has one. */
  check: string | undefined;
  /** Whether to give the decoded text too, for the HTTP thread to parse. */
  wantsText: boolean;
}

/** A refusal says at which stage it arose, so that it takes the same turn among a request's faults as a small body's. */
export type LargeBodyOutcome = { bytes: number; text?: string } & (
  | { stage: "schema" | "check"; refusal: Refusal }
  | { stage: "done"; result: unknown }
  /** Only the HTTP thread has the schema that it needs, and must check `text` itself. */
  | { stage: "unchecked" }
);

/** Gives the job types and the guard, once the types with these names are loaded. Gives nothing if they cannot be. */
export type LoadContext = (typeNames: string[]) => Promise<Pick<CheckContext, "types" | "guard"> | undefined>;

/** Does what `batchSchema` does, one item at a time. Most inputs are dropped, and parsed again when they are read. */
function checkBatch(batch: ParsedBatch): SubmissionRequest[] {
  if (batch.length === 0) return check(batchSchema, []);
  const requests: SubmissionRequest[] = [];
  const errors: FieldError[] = [];
  let last: { index: number; input: unknown } | undefined;
  const inputAt = (index: number): unknown => {
    if (last?.index === index) return last.input;
    // The previous one must be garbage before the next is built.
    last = undefined;
    last = { index, input: (batch.item(index) as SubmissionRequest).input };
    return last.input;
  };
  for (let index = 0; index < batch.length && errors.length < ENOUGH_ERRORS; index++) {
    try {
      const request = check(submissionSchema, batch.item(index), [index]);
      if (request.input === undefined || batch.endOf(index) <= KEPT_LENGTH) requests.push(request);
      else {
        const { input: _input, ...fields } = request;
        requests.push(
          Object.defineProperty(fields, "input", { enumerable: true, get: () => inputAt(index) }),
        );
      }
    } catch (error) {
      if (!(error instanceof StepwellError && error.errors)) throw error;
      errors.push(...error.errors);
    }
  }
  if (errors.length > 0) throw invalidFields(errors);
  return requests;
}

async function textOf({
  bytes,
  request: { headers },
  limit,
}: LargeBody): Promise<{ text: string; bytes: number }> {
  const packed = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const coding = codingOf(packed, headers["content-encoding"]);
  const unpacked = coding === undefined ? packed : await unpack(packed, coding, limit);
  if (!unpacked)
    throw new StepwellError(
      "too_large",
      `The body is over ${formatBytes(limit)} once unpacked; send less at once.`,
    );
  return { text: decodeText(unpacked, headers["content-type"]), bytes: unpacked.length };
}

/** Unpacks, parses and checks a body. Throws if it cannot be parsed. */
export async function checkLargeBody(large: LargeBody, load: LoadContext): Promise<LargeBodyOutcome> {
  const { text, bytes } = await textOf(large);
  const { value, batch } = parseBody(text, large);
  const read = { bytes, text: large.wantsText ? text : undefined };
  const bodyCheck = BODY_CHECKS.find(({ name }) => name === large.check);
  if (!bodyCheck) return { ...read, stage: "done", result: undefined };

  let stage: "schema" | "check" = "schema";
  try {
    const { schema } = bodyCheck;
    // Fastify gives a schema null for a body that is blank.
    const body = batch ? checkBatch(batch) : schema ? check(schema, value ?? null) : value;
    stage = "check";
    const context = await load(bodyCheck.typeNames?.(body) ?? []);
    if (!context) return { bytes, text, stage: "unchecked" };
    const result = bodyCheck.run(body, { ...context, request: large.request, largeBatch: batch });
    return { ...read, bytes: Math.max(bytes, bodyCheck.sizeOf?.(result) ?? 0), stage: "done", result };
  } catch (error) {
    return { ...read, stage, refusal: toRefusal(withLine(error, batch)) };
  }
}

// Validates a request for a new job, and makes a `Submission` of it.

import { z } from "zod";
import { durationSchema, instantSchema, nameSchema, positiveDurationSchema } from "./check.js";
import { invalidFields, quote } from "./errors.js";
import type { JobOptions, Submission } from "./job.js";
import { newJobId } from "./job-id.js";
import { limits } from "./limits.js";
import { type DataMessage, signalMessage } from "./messages/job.js";
import { encodeParsed, parseSignal, type Schema } from "./schema.js";
import {
  debounceSchema,
  type KeyFields,
  type KeyFunction,
  keyOptionsOf,
  uniqueSchema,
} from "./submission-keys.js";
import { suggest } from "./suggest.js";
import { formatPath } from "./value.js";
import { webhookSchema } from "./webhook.js";
import type { SubmissionFields } from "./wire.js";

// zod checks every item before it counts them, and would make an issue for each of a million bad ones.
const tagsSchema = z.preprocess(
  (tags) => (Array.isArray(tags) ? tags.slice(0, limits.tags + 1) : tags),
  z.array(nameSchema).max(limits.tags, `must be ${limits.tags} tags at most`),
);

export const submissionSchema = z.strictObject(
  {
    type: nameSchema,
    input: z.unknown().optional(),
    key: nameSchema.nullish().describe("Jobs with one key share its limits, and keys take turns."),
    priority: z.int32().nullish().describe("Higher starts first. The default is 0."),
    delay: durationSchema.nullish(),
    runAt: instantSchema.nullish(),
    timeout: positiveDurationSchema.nullish(),
    tags: tagsSchema.nullish(),
    webhook: webhookSchema.nullish(),
    unique: uniqueSchema(nameSchema)
      .nullish()
      .describe("At most one job of the type with this key is under way."),
    debounce: debounceSchema(nameSchema)
      .nullish()
      .describe(
        "The job starts `delay` after the last submission with this key, or `maxDelay` after the first.",
      ),
    signal: z
      .strictObject({ name: nameSchema, body: z.unknown().optional() })
      .nullish()
      .describe("A signal for the job that takes the submission."),
  } satisfies Record<"type" | "input" | keyof SubmissionFields, z.ZodType>,
  {
    error: ({ code }) =>
      code === "invalid_type" ? 'A submission must be a JSON object, such as {"type": "hello"}' : undefined,
  },
);

export type SubmissionRequest = z.output<typeof submissionSchema>;

export interface SubmittableType extends KeyFields<KeyFunction> {
  name: string;
  version: number;
  input?: Schema;
  signals?: ReadonlyMap<string, Schema>;
}

export interface SubmittableTypes {
  /** Gives the version that new jobs take, or undefined if there is no such type. */
  latest(name: string): SubmittableType | undefined;
  /** Gives the names of all the types that take new jobs. */
  names(): string[];
}

type RequestPath = readonly PropertyKey[];

type WithoutNulls<Fields> = { [Name in keyof Fields]?: NonNullable<Fields[Name]> };

/** Leaves out the fields that are null or undefined. Gives undefined if none is left. */
function withoutNulls<Fields extends object>(fields: Fields): WithoutNulls<Fields> | undefined {
  let kept: WithoutNulls<Fields> | undefined;
  for (const name in fields) {
    const value = fields[name];
    if (value == null) continue;
    kept ??= {};
    kept[name] = value;
  }
  return kept;
}

/** Gives the fields of a request that have no column. One that is not named here is stored as it was given. */
function optionsOf(request: SubmissionRequest, now: number, base: RequestPath): JobOptions | undefined {
  const {
    type: _type,
    input: _input,
    key: _key,
    priority: _priority,
    unique: _unique,
    debounce: _debounce,
    signal: _signal,
    delay,
    runAt,
    timeout,
    tags,
    ...rest
  } = request;
  if (delay != null && runAt != null) {
    throw invalidFields([
      { path: formatPath([...base, "runAt"]), message: "give `delay` or `runAt`, not both" },
    ]);
  }
  return withoutNulls({
    runAt: delay == null ? runAt : now + delay,
    timeoutMs: timeout,
    tags: tags?.length ? [...new Set(tags)] : undefined,
    ...rest,
  });
}

function signalOf(
  { signal }: SubmissionRequest,
  type: SubmittableType,
  base: RequestPath,
): DataMessage | undefined {
  if (!signal) return undefined;
  const { name, body = null } = signal;
  const schema = type.signals?.get(name);
  if (schema) parseSignal(schema, name, body, [...base, "signal", "body"]);
  return signalMessage(name, body);
}

/** Checks a request against its job type and gives it an id, or throws. `base` is its path within the body. */
export function toSubmission(
  request: SubmissionRequest,
  types: SubmittableTypes,
  now: number,
  base: RequestPath = [],
): Submission {
  const type = types.latest(request.type);
  if (!type) {
    const message = `unknown job type ${quote(request.type)}; ${suggest(request.type, types.names())}`;
    throw invalidFields([{ path: formatPath([...base, "type"]), message }], "unknown_type");
  }
  const input = encodeParsed(type.input, request.input, {
    kind: "input",
    name: type.name,
    path: [...base, "input"],
  });
  const options = optionsOf(request, now, base);
  const keyOptions = keyOptionsOf(request, type, input, base);
  return {
    id: newJobId(),
    type: type.name,
    version: type.version,
    input,
    createdAt: now,
    key: request.key ?? undefined,
    priority: request.priority ?? undefined,
    options: keyOptions ? { ...options, ...keyOptions } : options,
    signal: signalOf(request, type, base),
  };
}

/** Like `toSubmission`, for a child. Its parent waits for that very job, so it is never merged into another. */
export function toChildSubmission(
  request: SubmissionRequest,
  types: SubmittableTypes,
  now: number,
): Submission {
  if (request.unique ?? request.debounce) {
    const message = "a child is always a job of its own; leave this out, or use job.spawn";
    throw invalidFields([{ path: request.unique ? "unique" : "debounce", message }]);
  }
  const type = types.latest(request.type);
  const withoutKeys = type && {
    name: type.name,
    version: type.version,
    input: type.input,
    signals: type.signals,
  };
  return toSubmission(request, { latest: () => withoutKeys, names: () => types.names() }, now);
}

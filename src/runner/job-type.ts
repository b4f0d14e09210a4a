// Validates a job's definition, and makes of it the `JobType` that a runner runs.

import { z } from "zod";
import { check, nameSchema, positiveDurationSchema } from "../model/check.js";
import { invalidFields } from "../model/errors.js";
import type { TypeLimits } from "../model/job-type.js";
import type { FormerProgram, ProgramUpdate } from "../model/program.js";
import { type Schema, schemaSchema } from "../model/schema.js";
import { rateSchema } from "../model/step-limit-schemas.js";
import type { SubmittableTypes } from "../model/submission.js";
import { closest } from "../model/suggest.js";
import type { JobContext } from "./definition.js";
import { functionSchema } from "./function-schema.js";
import { type PoolFunction, toPoolFunction } from "./pool-function.js";
import { DEFAULT_RETRY, overlay, type RetryPolicy, retrySchema } from "./retry-policy.js";
import { type StartingRules, startingShape } from "./starting.js";

/** One version of a job type, checked and ready to run. */
export interface JobType extends StartingRules {
  name: string;
  version: number;
  description?: string;
  input?: Schema;
  /** The schemas of the signals that it declares. */
  signals?: ReadonlyMap<string, Schema>;
  retry: RetryPolicy;
  timeoutMs?: number;
  limits: TypeLimits;
  tasks: ReadonlyMap<string, PoolFunction>;
  /** The module that exports it. The task pool's threads load it from there. */
  file?: string;
  /** Calls the definition's `run`. The caller checks that it gives a generator. */
  run(input: unknown, job: JobContext): unknown;
  /** Calls the definition's clean-up, after a failure, a timeout or a cancel. */
  onError?(error: Error, input: unknown, job: JobContext): unknown;
}

/** Where a runner finds its job types: the code that its thread has loaded, and the uploaded programs. */
export interface JobTypeSource extends SubmittableTypes {
  /** Gives one version of a type, if the thread has it. `version` is as a job's row has it. */
  get(name: string, version: number): JobType | undefined;
  readonly programs: { update(change: ProgramUpdate | FormerProgram): void };
}

const generatorSchema = (name: string): typeof functionSchema =>
  functionSchema.refine(
    (value) => !Object.prototype.toString.call(value).includes("Async"),
    `is async, but must be a generator: write *${name}(…) with no async, and await inside job.invokeTaskAndWait`,
  );

const countSchema = z.int().min(1, "must be 1 or more");

const basicShape = {
  name: nameSchema,
  description: z.string().optional(),
  input: schemaSchema.optional(),
  version: z.int32().min(1).default(1),
  tasks: z.record(nameSchema, functionSchema).default({}),
  retry: retrySchema.optional(),
  timeout: positiveDurationSchema.optional(),
  concurrency: countSchema.optional(),
  concurrencyPerKey: countSchema.optional(),
  rateLimit: rateSchema.optional(),
  rateLimitPerKey: rateSchema.optional(),
  run: generatorSchema("run"),
  onError: generatorSchema("onError").optional(),
};

/** Definitions were free to use these names for members of their own before the fields existed, and still are. */
const addedShape = { signals: z.record(nameSchema, schemaSchema).optional(), ...startingShape };

const definitionSchema = z.strictObject({ ...basicShape, ...addedShape });

const BASIC_FIELDS = Object.keys(basicShape);

/** Gives the added fields that a class has. A member that is not valid as that field is the author's own. */
function addedFieldsOf(instance: object): [string, unknown][] {
  return Object.entries(addedShape).flatMap(([key, schema]): [string, unknown][] => {
    try {
      const value = Reflect.get(instance, key);
      return schema.safeParse(value).success ? [[key, value]] : [];
    } catch {
      // A getter may be meant for later, when the job runs.
      return [];
    }
  });
}

/** Gives the fields to validate, without the author's helper methods or a class's state. A likely typo stays in. */
function fieldsOf(definition: unknown): unknown {
  if (typeof definition !== "function" && (typeof definition !== "object" || !definition)) return definition;
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(definition));
  const isAuthorsOwn = ([key, value]: [string, unknown]): boolean =>
    (!isPlain || typeof value === "function") && closest(key, BASIC_FIELDS) === undefined;
  return Object.fromEntries([
    ...Object.entries(definition).filter((entry) => !isAuthorsOwn(entry)),
    ...BASIC_FIELDS.filter((key) => key in definition).map((key) => [key, Reflect.get(definition, key)]),
    ...(isPlain ? [] : addedFieldsOf(definition)),
  ]);
}

/** Validates a definition and fills in its defaults. Throws a `StepwellError` that names the invalid field. */
export function toJobType(definition: unknown, file?: string): JobType {
  const { name, description, input, signals, version, tasks, retry, timeout, run, onError, ...rules } = check(
    definitionSchema,
    fieldsOf(definition),
  );
  const { unique, debounce, schedules, ...limits } = rules;
  if (unique && debounce)
    throw invalidFields([{ path: "debounce", message: "give `unique` or `debounce`, not both" }]);
  return {
    name,
    version,
    description,
    input,
    signals: signals && new Map(Object.entries(signals)),
    unique,
    debounce,
    schedules,
    retry: overlay(DEFAULT_RETRY, retry),
    timeoutMs: timeout,
    limits,
    tasks: new Map(Object.entries(tasks).map(([taskName, task]) => [taskName, toPoolFunction(task, tasks)])),
    file,
    run: run.bind(definition),
    onError: onError?.bind(definition),
  };
}

// Checks inputs and signals with an application's own schemas, which may come from any Standard Schema library.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { z } from "zod";
import { check, checkLarge } from "./check.js";
import { invalidFields, MAX_ERRORS, messageOf, quote, StepwellError } from "./errors.js";
import { decodeValue, type Encoded, encodeValue, formatPath, isSmallJson } from "./value.js";

export type Schema = StandardSchemaV1;

/** What a schema accepts. */
export type SchemaInput<Given extends Schema> = StandardSchemaV1.InferInput<Given>;

/** What a schema parses to. It has the form of `z.output`, so that generic code can pass one for the other. */
// biome-ignore lint/suspicious/noExplicitAny: two conditional types are related only if they test for the same type
export type SchemaOutput<Given extends Schema> = Given extends { _zod: { output: any } }
  ? Given["_zod"]["output"]
  : StandardSchemaV1.InferOutput<Given>;

type ValuePath = readonly PropertyKey[];

const LARGE_LENGTH = 16 * 1024;
const ASYNC_ADVICE = "is asynchronous, but must answer at once; move the check that awaits into a task";

interface Zod3Schema {
  safeParse(value: unknown): { data?: unknown; error?: { issues: StandardSchemaV1.Issue[] } };
}

function isZod3(value: object): value is Zod3Schema {
  return "safeParse" in value && "_def" in value && !("_zod" in value);
}

/** Before 3.24 zod is no Standard Schema, and later it turns an error that a transform throws into a promise. */
function fromZod3(schema: Zod3Schema): Schema {
  const validate = (value: unknown): StandardSchemaV1.Result<unknown> => {
    const { data, error } = schema.safeParse(value);
    return error ? { issues: error.issues } : { value: data };
  };
  return { "~standard": { version: 1, vendor: "zod", validate } };
}

function isSchema(value: unknown): boolean {
  return isZod3(Object(value)) || typeof Object(value)["~standard"]?.validate === "function";
}

/** Validates a field of a definition that holds a schema. */
export const schemaSchema = z
  .custom<Schema>(isSchema, {
    error: "must be a zod 4 schema, such as z.object({…}), or another Standard Schema",
    abort: true,
  })
  .refine((schema) => Reflect.get(schema, "async") !== true, ASYNC_ADVICE)
  .transform((schema): Schema => (isZod3(schema) ? fromZod3(schema) : schema));

function takesObject(schema: unknown): boolean {
  return schema instanceof z.ZodPipe ? takesObject(schema.in) : schema instanceof z.ZodObject;
}

function validate(schema: Schema, value: unknown): StandardSchemaV1.Result<unknown> {
  const result = schema["~standard"].validate(value);
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new z.core.$ZodAsyncError();
}

function parseStandard(schema: Schema, value: unknown, base: ValuePath): unknown {
  let result = validate(schema, value);
  if (result.issues && value === undefined) {
    const empty = validate(schema, {});
    // An issue with a path shows that the schema takes an object, and names the field that is missing.
    if (!empty.issues || empty.issues[0]?.path?.length) result = empty;
  }
  if (!result.issues) return result.value;
  // A library may give subclasses of Array, whose own `slice` and `map` make more of the same.
  const errors = [...result.issues].slice(0, MAX_ERRORS).map(({ path = [], message }) => ({
    path: formatPath([...base, ...Array.from(path, (part) => (typeof part === "object" ? part.key : part))]),
    // Some libraries quote the whole value.
    message: message.length > 500 ? `${message.slice(0, 500)}…` : message,
  }));
  throw invalidFields(errors);
}

/** Says what is being checked, for an error. */
export interface Subject {
  kind: "input" | "signal";
  /** The name of the job type or of the signal. */
  name: string;
  /** Where the value is within the request. */
  path: ValuePath;
}

/**
 * Encodes what the schema parses the value to, or throws a `StepwellError` that names the invalid fields. Leaving the
 * value out is fine for an object whose fields all have defaults.
 */
export function encodeParsed(
  schema: Schema | undefined,
  value: unknown,
  { kind, name, path }: Subject,
): Encoded {
  const named = kind === "input" ? "The input" : "The signal";
  try {
    if (!schema) return encodeValue(value, named);
    // Encoding first refuses what is too deep or too large before a recursive schema meets it.
    const isLarge = !isSmallJson(value) && encodeValue(value, named).length > LARGE_LENGTH;
    // This holds for every copy of zod 4, which knows its classes by name.
    if (!(schema instanceof z.ZodType)) return encodeValue(parseStandard(schema, value, path), named);
    const given = value === undefined && takesObject(schema) ? {} : value;
    return encodeValue((isLarge ? checkLarge : check)(schema, given, path), named);
  } catch (error) {
    if (error instanceof StepwellError && error.errors) throw error;
    const isOurs = error instanceof StepwellError;
    const isAsync = /synchronous parse/i.test(messageOf(error));
    const problem = isAsync ? ASYNC_ADVICE : `threw: ${messageOf(error)}`;
    const message = isOurs ? error.message : `the ${kind} schema of ${quote(name)} ${problem}`;
    const code = isOurs && error.code === "too_large" ? error.code : "invalid_request";
    throw invalidFields([{ path: formatPath(path), message }], code);
  }
}

/** Gives what a signal's schema parses its body to, or throws. A signal that is sent with no body has null. */
export function parseSignal(schema: Schema, name: string, body: unknown, path: ValuePath = []): unknown {
  const parse = (value: unknown): unknown =>
    decodeValue(encodeParsed(schema, value, { kind: "signal", name, path }));
  try {
    return parse(body);
  } catch (error) {
    if (body !== null) throw error;
    return parse(undefined);
  }
}

/** With these, zod and ArkType describe what JSON Schema cannot say as any value, and do not throw. */
const LENIENT: Record<string, Record<string, unknown>> = {
  zod: { unrepresentable: "any" },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
};

/** Gives the JSON Schema of what a schema accepts, or null if its library cannot give one. */
export function jsonSchemaOf(schema: Schema): Record<string, unknown> | null {
  const { vendor, jsonSchema }: StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props> =
    schema["~standard"];
  try {
    if (jsonSchema) return jsonSchema.input({ target: "draft-2020-12", libraryOptions: LENIENT[vendor] });
    return schema instanceof z.core.$ZodType
      ? z.toJSONSchema(schema, { io: "input", unrepresentable: "any" })
      : null;
  } catch {
    return null;
  }
}

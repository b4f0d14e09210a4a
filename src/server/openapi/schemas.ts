// Converts zod schemas to the JSON Schemas of the OpenAPI document.
import { z } from "zod";
import { submissionSchema } from "../../model/submission.js";
import * as responses from "./responses.js";
import { limit, queue, remoteTask } from "./worker-responses.js";

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** The schemas that the document names, which become the named types of a generated client. */
const NAMES = new Map<z.core.$ZodType, string>([
  [submissionSchema, "Submission"],
  [responses.job, "Job"],
  [responses.storedError, "JobError"],
  [responses.wait, "Wait"],
  [responses.event, "Event"],
  [responses.jobType, "JobType"],
  [responses.schedule, "Schedule"],
  [remoteTask, "RemoteTask"],
  [queue, "Queue"],
  [limit, "Limit"],
  [responses.stats, "Stats"],
  [responses.problem, "Problem"],
]);

function convert(schema: z.core.$ZodType, isDefinition: boolean): JsonSchema {
  const { $schema: _dialect, ...converted } = z.toJSONSchema(schema, {
    // Also for responses, where it leaves room for the fields of later releases.
    io: "input",
    override: ({ zodSchema, jsonSchema }) => {
      const name = isDefinition && zodSchema === schema ? undefined : NAMES.get(zodSchema);
      if (name) {
        for (const keyword of Object.keys(jsonSchema)) delete jsonSchema[keyword];
        jsonSchema.$ref = `#/components/schemas/${name}`;
      }
      // These say nothing that `format` and `integer` do not, and spoil the examples that tools make up.
      if (jsonSchema.format) delete jsonSchema.pattern;
      for (const bound of ["minimum", "maximum"] as const)
        if (Math.abs(jsonSchema[bound] ?? 0) === Number.MAX_SAFE_INTEGER) delete jsonSchema[bound];
      // Generators take a field that has a default for one that must be sent.
      if (jsonSchema.default === undefined) return;
      jsonSchema.description =
        `${jsonSchema.description ?? ""} The default is \`${jsonSchema.default}\`.`.trim();
      delete jsonSchema.default;
    },
  });
  return converted;
}

/** Converts a schema, with a `$ref` in place of each named one. */
export const toJsonSchema = (schema: z.ZodType): JsonSchema => convert(schema, false);

/** Gives the document's `components.schemas`. */
export function namedSchemas(): Record<string, JsonSchema> {
  const schemas = Object.fromEntries(Array.from(NAMES, ([schema, name]) => [name, convert(schema, true)]));
  // The example that /docs would make up has every field, and the service would refuse it.
  return { ...schemas, Submission: { ...schemas.Submission, examples: [{ type: "hello", input: {} }] } };
}

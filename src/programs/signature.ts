// A program's parameters, which are all that it takes to list it or to submit a job to it.
import { z } from "zod";
import {
  ExpressionError,
  inputSchemaOf,
  type Parameter,
  parametersOf,
} from "../expressions/program/index.js";

/** Plain data, so that another thread can work it out. Both are null if this release cannot read the program. */
export interface Signature {
  parameters: Parameter[] | null;
  /** The input's JSON Schema. */
  jsonSchema: Record<string, unknown> | null;
}

/** Gives an input schema as clients see it. */
export function toInputJsonSchema(input: z.ZodType): Record<string, unknown> {
  return z.toJSONSchema(input, { io: "input", unrepresentable: "any" });
}

/** Parses a stored program for its signature. It neither checks nor compiles it. */
export function readSignature(source: string): Signature {
  try {
    const parameters = parametersOf(source);
    return { parameters, jsonSchema: toInputJsonSchema(inputSchemaOf(parameters)) };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return { parameters: null, jsonSchema: null };
  }
}

/** Gives the schema that a job's input must pass, if there is one. */
export function inputOfSignature({ parameters }: Signature): z.ZodType | undefined {
  return parameters ? inputSchemaOf(parameters) : undefined;
}

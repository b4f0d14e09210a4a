// A program's parameters and options, which are all that it takes to list it or to submit a job to it.
import { z } from "zod";
import {
  type Expression,
  ExpressionError,
  inputSchemaOf,
  outlineOf,
  type Parameter,
} from "../expressions/program/index.js";
import type { ProgramText } from "../model/program.js";
import { type ProgramRules, rulesOf } from "./options.js";

/** Plain data, so that another thread can work it out. Its fields are null if this release cannot read the program. */
export interface Signature {
  parameters: Parameter[] | null;
  /** The input's JSON Schema. */
  jsonSchema: Record<string, unknown> | null;
  /** The expression of the options that it exports, if it does. */
  options: Expression | null;
}

/** Gives an input schema as clients see it. */
export function toInputJsonSchema(input: z.ZodType): Record<string, unknown> {
  return z.toJSONSchema(input, { io: "input", unrepresentable: "any" });
}

/** Parses a stored program for its signature. It neither checks nor compiles it. */
export function readSignature(source: string): Signature {
  try {
    const { parameters, options = null } = outlineOf(source);
    return { parameters, options, jsonSchema: toInputJsonSchema(inputSchemaOf(parameters)) };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return { parameters: null, jsonSchema: null, options: null };
  }
}

/** Gives the schema that a job's input must pass, if there is one. */
export function inputOfSignature({ parameters }: Signature): z.ZodType | undefined {
  return parameters ? inputSchemaOf(parameters) : undefined;
}

/** Gives the limits, timeout and so on of a program. It compiles only the functions that give keys. */
export function rulesOfSignature({ edition }: ProgramText, { options, parameters }: Signature): ProgramRules {
  try {
    // In the first edition, `options` is a constant like any other.
    return rulesOf((edition !== undefined && options) || undefined, parameters ?? []);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    // A newer release has accepted them. This one cannot compile the program either, and pauses its jobs.
    return rulesOf(undefined);
  }
}

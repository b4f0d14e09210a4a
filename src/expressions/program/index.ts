// Compiles uploaded programs into sandboxed generators that run as jobs. It is for the service only, and is not part of
// `stepwell/expressions`.

import type { z } from "zod";
import { check } from "../check/check.js";
import { compile } from "../compile/compile.js";
import { ExpressionError } from "../errors.js";
import { copy } from "../sandbox/copy.js";
import { CURRENT_EDITION, type Edition } from "../sandbox/edition.js";
import { toHost } from "../sandbox/exceptions.js";
import type { ProgramHost } from "../sandbox/host.js";
import { releaseSharedData } from "../sandbox/shared-data.js";
import { awaitValue, type Resumption } from "../sandbox/values.js";
import { sourceOfJson } from "../text/from-json.js";
import { normalizeSource, parse } from "../text/parse.js";
import type { Expression, Parameter, Tree } from "../tree/nodes.js";
import { programGlobals, type ServiceMethods } from "./globals.js";
import { inputOf } from "./input.js";
import { optionsIn } from "./options.js";
import { startMeter } from "./start.js";

export { ExpressionError } from "../errors.js";
export { wrap } from "../reflection/class-wrapper.js";
export { BUDGETS } from "../sandbox/budgets.js";
export { BudgetError, ProgramError } from "../sandbox/failures.js";
export type { Branch, DataStep, ProgramHost, Steps } from "../sandbox/host.js";
export { positionOf } from "../tree/positions.js";
export { evaluateOptions } from "./options.js";
export type { Edition, Expression, Parameter, ServiceMethods };
export { CURRENT_EDITION, optionsIn };

export const MAX_SOURCE_BYTES = 256 * 1024;

export interface Program {
  /** The text to store and to show. Errors' line numbers refer to it, and it compiles to the same program again. */
  readonly source: string;
  /** The same for two sources that differ only in layout and comments. */
  readonly tree: Tree;
  /** Made from the parameters. A missing input is read as `{}`. */
  readonly input: z.ZodType<Record<string, unknown>>;
  /**
   * Runs one job, with what `input` parsed to. It yields only what the host's steps yield. It throws a
   * `ProgramError` (a `BudgetError` is one), or the very error that a step threw, with `line` added.
   */
  run<Yield>(input: unknown, host: ProgramHost<Yield>): Generator<Yield, unknown, unknown>;
}

/** Compiles source text. Whatever is wrong with it is an `ExpressionError`. */
export function programFromSource(
  text: string,
  services: ServiceMethods,
  edition: Edition = CURRENT_EDITION,
): Program {
  const source = normalizeSource(text);
  if (Buffer.byteLength(source) > MAX_SOURCE_BYTES) {
    const reason = `A program's source may be ${MAX_SOURCE_BYTES / 1024} KiB. Pass large data as input.`;
    throw new ExpressionError("too_large", reason);
  }
  const tree = parse(source, edition);
  const { schema, toArguments } = inputOf(tree.main);
  const checked = check(tree, { globals: programGlobals(services, edition), sandboxed: true, edition });
  const main = compile<Resumption>(checked);

  function* run(input: unknown, host: ProgramHost): Resumption {
    const meter = startMeter(host, checked);
    const { execution } = meter;
    try {
      const output = awaitValue(meter, yield* main(meter, undefined, toArguments(copy(meter, input))));
      meter.assertAlive();
      for (const rejection of execution.unhandled ?? []) rejection.raise(meter);
      return copy(meter, output);
    } catch (error) {
      throw toHost(meter, error);
    } finally {
      releaseSharedData(execution);
    }
  }

  // The generated code yields nothing of its own, which its types cannot show.
  return { source, tree, input: schema, run: run as Program["run"] };
}

/** Parses source text for its parameters and its options, which is much less work than compiling it. */
export function outlineOf(source: string): { parameters: Parameter[]; options: Expression | undefined } {
  const tree = parse(source);
  return { parameters: tree.main.parameters, options: optionsIn(tree) };
}

/** Gives what `input` is for a program with these parameters. */
export function inputSchemaOf(parameters: Parameter[]): Program["input"] {
  return inputOf({ parameters }).schema;
}

/** Compiles the JSON of a tree. Its `source` is the tree printed, and an error quotes the line that it means. */
export function programFromJson(json: unknown, services: ServiceMethods): Program {
  const source = sourceOfJson(json);
  try {
    return programFromSource(source, services);
  } catch (error) {
    if (!(error instanceof ExpressionError) || !error.line || !error.column) throw error;
    const { code, reason, line, column } = error;
    const text = source.split("\n")[line - 1]?.trim().slice(0, 200);
    throw new ExpressionError(code, `${reason} As source text, that line is: ${text}`, { line, column });
  }
}

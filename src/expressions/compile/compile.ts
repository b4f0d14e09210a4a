// Generates JavaScript from a checked tree, and compiles it with V8.
import { compileFunction } from "node:vm";
import type { Checked } from "../check/check.js";
import { ExpressionError } from "../errors.js";
import type { Meter } from "../sandbox/meter.js";
import { RUNTIME } from "../sandbox/runtime.js";
import { Emitter } from "./emitter.js";
import { emitExpression } from "./expressions.js";
import { emitFunctionBody, emitFunctionDeclaration, emitStatements } from "./statements.js";

/** The main function. For a program it is a generator function, and `Result` is its generator. */
export type Compiled<Result> = (meter: Meter, self: undefined, args: unknown[]) => Result;

export function generate(checked: Checked): { code: string; constants: unknown[] } {
  const emitter = new Emitter(checked, { emitFunctionBody, emitExpression });
  const main = emitMain(emitter);
  const constants = [...emitter.constants.keys()];
  // A small integer read from an array of floats stays a float to V8, and `%` by it is several times slower.
  const isSmall = (value: unknown): boolean => typeof value === "number" && Object.is(value, value | 0);
  const table = constants
    .map((value, index) => `const k${index} = constants[${index}]${isSmall(value) ? " | 0" : ""};`)
    .join("\n");
  return {
    code: `"use strict";\nconst { ${Object.keys(RUNTIME)} } = runtime;\n${table}\nreturn (${main});`,
    constants,
  };
}

/** Emits the main function. The preamble runs again for each call, so that calls share nothing. */
function emitMain(emitter: Emitter): string {
  const { preamble, main } = emitter.checked.tree;
  const binding = emitter.binding(main);
  if (!preamble && !binding?.used) return emitter.rawFunction(main, () => emitFunctionBody(emitter, main));
  return emitter.rawFunction(undefined, () => {
    const declared = binding ? emitFunctionDeclaration(emitter, main) : "";
    const before = emitStatements(emitter, preamble ?? []);
    const callee = binding ? `v${binding.id}` : emitter.function(main);
    return `${declared}\n${before}\nreturn ${emitter.awaited(`call(c, ${callee}, void 0, a)`)};`;
  });
}

export function compile<Result>(checked: Checked): Compiled<Result> {
  try {
    const { code, constants } = generate(checked);
    return compileFunction(code, ["runtime", "constants"], { filename: "stepwell:expression" })(
      RUNTIME,
      constants,
    );
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new ExpressionError(
      "too_large",
      "The code is nested too deeply to compile. Move parts into variables.",
    );
  }
}

// Reads a program's `export const options`, without running the program.
import { check } from "../check/check.js";
import { compile } from "../compile/compile.js";
import { finish } from "../sandbox/calls.js";
import { copy } from "../sandbox/copy.js";
import { toHost } from "../sandbox/exceptions.js";
import { GLOBALS } from "../sandbox/globals.js";
import type { ProgramHost } from "../sandbox/host.js";
import { awaitValue, define, own, PendingCall, type Resumption } from "../sandbox/values.js";
import { type Expression, type FunctionNode, fixedKey, type Parameter, type Tree } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { constantDefaults } from "./input.js";
import { startMeter } from "./start.js";

/** A key is worked out for each submission, on the thread that answers requests: about four milliseconds at most. */
const MAX_KEY_OPERATIONS = 100_000;
const KEY_PATHS = ["options.unique.key", "options.debounce.key"];

/** Gives the expression of the options that a tree exports. It is plain data. */
export function optionsIn({ preamble = [] }: Tree): Expression | undefined {
  const declared = preamble.flatMap((node) =>
    node.kind === "declare" && node.exported ? node.variables : [],
  );
  return declared.find(({ target }) => target.kind === "name" && target.name === "options")?.value;
}

/** Makes a plain function of a key's. It sees only its argument and the built-ins, and can run no step. */
function keyFunction(main: FunctionNode, parameters: Parameter[]): (input: unknown) => unknown {
  const checked = check({ main }, { globals: GLOBALS, sandboxed: true });
  const run = compile<Resumption>(checked);
  const defaults = Object.entries(constantDefaults(parameters));
  return (input) => {
    // The copy is not charged, so that a key of one field can be had of any input.
    const fields = structuredClone(input) as object;
    for (const [name, value] of defaults) if (own(fields, name) === undefined) define(fields, name, value);
    // Nothing reaches the host: a step throws where the code cannot wait.
    const meter = startMeter({} as ProgramHost, checked);
    meter.beginTimeSlice(
      MAX_KEY_OPERATIONS,
      `ran more than ${MAX_KEY_OPERATIONS.toLocaleString("en-US")} operations to work out a key. Make the key of a few fields`,
    );
    try {
      const key = awaitValue(meter, finish(meter, new PendingCall(run(meter, undefined, [fields]))));
      return copy(meter, key);
    } catch (error) {
      throw toHost(meter, error);
    }
  };
}

/** Gives the value of the options' expression. Throws an `ExpressionError` unless that is a literal. */
export function evaluateOptions(node: Expression, parameters: Parameter[], path = "options"): unknown {
  if (node.kind === "constant") return node.value;
  if (node.kind === "name" && node.name === "Infinity") return Infinity;
  if (node.kind === "template" && node.values.length === 0) return node.texts[0];
  if (node.kind === "function" && KEY_PATHS.includes(path)) return keyFunction(node, parameters);
  const fail = (part: object): never =>
    refuse(
      "unsupported",
      `${path} is read without running the program. Write its value out, as JSON would have it.`,
      part,
    );
  if (node.kind === "array")
    return node.items.map((item, index) =>
      item.kind === "spread" ? fail(item) : evaluateOptions(item, parameters, `${path}[${index}]`),
    );
  if (node.kind !== "object") return fail(node);
  const object = {};
  for (const part of node.properties) {
    const key = part.kind === "property" && !part.accessor ? fixedKey(part.key) : undefined;
    define(object, key ?? fail(part), evaluateOptions(part.value, parameters, `${path}.${key}`));
  }
  return object;
}

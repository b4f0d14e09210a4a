import type { Checked } from "../check/check.js";
import { forHost } from "../sandbox/calls.js";
import { Execution, Meter } from "../sandbox/meter.js";
import { conforms } from "../sandbox/operators.js";
import { describe } from "../sandbox/values.js";
import { namesIn } from "../tree/nodes.js";
import { printType } from "../tree/types.js";
import { compile } from "./compile.js";

/** Compiles a tree to a plain function with no budgets, which checks its arguments against the parameters' types. */
export function compileLambda(checked: Checked): (...args: unknown[]) => unknown {
  const main = compile<unknown>(checked);
  const meter = new Meter(new Execution(undefined, checked.names));
  const { parameters } = checked.tree.main;
  return (...args) => {
    parameters.forEach(({ target, type, optional, default: fallback }, index) => {
      const value = args[index];
      if (!type || conforms(value, type) || (value === undefined && (optional || fallback))) return;
      const name = namesIn(target).map((node) => node.name);
      throw new TypeError(`${name.join(", ")} must be of type ${printType(type)}, not ${describe(value)}`);
    });
    return forHost(meter, main(meter, undefined, args));
  };
}

// Decides whether one of a type's `tasks` is given the `Task` after its argument. A function may have a second parameter
// for its own use, as `fibonacci(n, memo)` has, and must then go on getting none.
import type { Task } from "./task-types.js";

/** One of a type's `tasks`. With `needsTask`, it must be given `task` also in a service that has no set-up. */
export type PoolFunction = ((argument: unknown, task?: Task<unknown>) => unknown) & { needsTask?: boolean };

/** Gives a function's source from its second parameter on. */
function fromSecondParameter(source: string): string {
  let depth = 0;
  for (const { 0: mark, index } of source.matchAll(/[()[\]{},]/g)) {
    if (mark === "," && depth === 1) return source.slice(index + 1).trimStart();
    if (mark !== ",") depth += "([{".includes(mark) ? 1 : -1;
  }
  return "";
}

/** Whether the function could not do without a `Task`: it destructures its second parameter, or reads its `stream`. */
function needsTask(call: (...values: unknown[]) => unknown): boolean {
  if (call.length < 2) return false;
  const rest = fromSecondParameter(String(call));
  const name = /^[\w$]+/.exec(rest)?.[0];
  return name === undefined ? rest.startsWith("{") : rest.includes(`${name}.stream`);
}

/** Wraps a function of `tasks`. A second parameter that has a default is always the function's own. */
export function toPoolFunction(call: (...values: unknown[]) => unknown, tasks: object): PoolFunction {
  const wrapped: PoolFunction = (argument, task) =>
    task && call.length !== 1 ? call.call(tasks, argument, task) : call.call(tasks, argument);
  wrapped.needsTask = needsTask(call);
  return wrapped;
}

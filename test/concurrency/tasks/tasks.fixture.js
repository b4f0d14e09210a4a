import { register } from "node:module";
import { threadId } from "node:worker_threads";

export const double = async (number) => 2 * number;
export const whichThread = () => threadId;
export const exit = () => process.exit(3);

export function fail(message) {
  throw new RangeError(message);
}

/** Counts in word 0 until word 1 is set. */
export function spin(words) {
  while (Atomics.load(words, 1) === 0) Atomics.add(words, 0, 1);
  return "released";
}

export function refuseImports() {
  register("data:text/javascript,export function resolve() { throw new Error('refused'); }");
}

import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect } from "vitest";

/** Matches a `ConcurrencyError`. */
export const failure = (code, message = /./) =>
  expect.objectContaining({ name: "ConcurrencyError", code, message: expect.stringMatching(message) });

export async function expectCollected(reference: WeakRef<object>) {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const isCollected = () => {
    collect();
    return reference.deref() === undefined;
  };
  await expect.poll(isCollected, { timeout: 5000 }).toBe(true);
}

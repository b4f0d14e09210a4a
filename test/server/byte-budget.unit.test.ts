import { PassThrough } from "node:stream";
import { setImmediate as tick } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { IncomingBody } from "#src/server/bodies/receive.js";
import { ByteBudget } from "#src/server/byte-budget.js";
import { afterThisTest } from "../support/scratch.js";

const MiB = 1024 * 1024;
/** It has 4 MiB, of which large bodies may take 3. */
const newBudget = () => new ByteBudget(24 * MiB);

function upload(budget, declared) {
  const body = { stream: new PassThrough(), outcome: "arriving", bytes: undefined };
  new IncomingBody({ declared, small: 1024, limit: 8 * MiB }, budget, (error, bytes, reservation) => {
    Object.assign(body, { outcome: error?.code ?? "whole", bytes });
    if (!error) reservation?.release();
  }).read(body.stream);
  return body;
}

test("a body is refused before it is read: for now if others have the room, for good if the heap has none", () => {
  const budget = newBudget();
  const outcomes = [2 * MiB, 2 * MiB, 4 * MiB, 1000].map((size) => upload(budget, size).outcome);
  expect(outcomes).toEqual(["arriving", "overloaded", "too_large", "arriving"]);
});

test("large bodies leave room for small writes, and writes under way count against them", () => {
  const budget = newBudget();
  const taken = budget.take(2 * MiB);
  expect(upload(budget, 2 * MiB).outcome).toBe("overloaded");
  budget.giveBack(taken);
  expect(upload(budget, 3 * MiB).outcome).toBe("arriving");
  expect(budget.take(MiB)).toBe(MiB);
  expect(() => budget.take(MiB)).toThrow("faster than the store");
});

test("a body of unknown length takes room as it grows", async () => {
  const budget = newBudget();
  const [first, second] = [upload(budget, 0), upload(budget, 0)];
  const chunks = [1, 500, 2000, MiB].map((size, index) => Buffer.alloc(size, index));
  for (const { stream } of [first, second]) {
    for (const chunk of chunks) stream.write(chunk);
    await tick();
  }
  expect(second.outcome).toBe("overloaded");
  first.stream.end();
  await tick();
  expect(first.bytes.equals(Buffer.concat(chunks))).toBe(true);
});

test("a client that leaves gives its room back", async () => {
  const budget = newBudget();
  upload(budget, 2 * MiB).stream.destroy(new Error("aborted"));
  await tick();
  expect(upload(budget, 2 * MiB).outcome).toBe("arriving");
});

test("a client that trickles loses its room once another needs it, and one that keeps sending does not", async () => {
  const now = vi.spyOn(performance, "now").mockReturnValue(0);
  afterThisTest(() => now.mockRestore());
  const budget = newBudget();
  const [steady, trickling] = [upload(budget, MiB), upload(budget, 2 * MiB)];
  now.mockReturnValue(6000);
  steady.stream.write(Buffer.alloc(MiB / 2));
  trickling.stream.write("x");
  await tick();
  expect(trickling.outcome).toBe("arriving");
  const next = upload(budget, 2 * MiB);
  expect([steady, trickling, next].map(({ outcome }) => outcome)).toEqual([
    "arriving",
    "overloaded",
    "arriving",
  ]);
});

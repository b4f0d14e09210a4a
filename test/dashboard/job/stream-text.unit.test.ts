import { expect, it } from "vitest";
import { StreamText } from "../../../src/dashboard/job/stream-text.js";

it("gives each task a block, with JSON on lines of its own, and drops a block at its reset", () => {
  const stream = new StreamText();
  for (const [step, chunk] of [
    ["a", "one "],
    ["b", "void"],
    ["a", "two"],
    ["a", { n: 1 }],
    ["a", null],
  ])
    stream.add({ step, name: step, chunk });
  stream.add({ step: "b", name: "b", reset: true });
  expect([stream.blocks, stream.resets]).toEqual([
    [{ step: "a", name: "a", text: 'one two\n{"n":1}\nnull\n' }],
    1,
  ]);
});

it("keeps only the latest text of a long stream", () => {
  const stream = new StreamText();
  for (let index = 0; index < 5000; index++)
    stream.add({ step: String(index >> 10), chunk: `${index}`.padStart(1000) });
  const text = stream.blocks.map((block) => block.text).join("");
  expect([stream.isCut, text.length <= 400_000, text.slice(-5)]).toEqual([true, true, " 4999"]);
});

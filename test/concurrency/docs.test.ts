import * as library from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { docExamples, promisedOutput, runExample } from "../support/doc-examples.js";

const blocks = docExamples("docs/concurrency.md").filter(({ language }) => language === "js");
// A block with a label is a file that the examples load.
const files = Object.fromEntries(blocks.filter(({ label }) => label).map(({ label, code }) => [label, code]));
const examples = blocks.filter(({ label }) => !label);

describe("docs/concurrency.md", () => {
  it.each(examples)("prints what it promises under $heading", async ({ code }) => {
    expect(promisedOutput(code)).not.toEqual([]);
    expect(await runExample(code, files)).toEqual(promisedOutput(code));
  });

  it("has an example of every export but the abstract Timer", () => {
    const words = new Set(examples.flatMap(({ code }) => code.split(/\W+/)));
    expect(Object.keys(library).filter((name) => !words.has(name))).toEqual(["Timer"]);
  });
});

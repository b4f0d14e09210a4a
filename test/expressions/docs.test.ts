import { readFileSync } from "node:fs";
import * as library from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { programGlobals } from "#src/expressions/program/globals.js";
import { BUDGETS } from "#src/expressions/program/index.js";
import { membersOf } from "#src/expressions/sandbox/access.js";
import { docExamples, promisedOutput, runExample } from "../support/doc-examples.js";
import { worldOf } from "./support/hosts.js";
import { SERVICES } from "./support/scripts.js";

describe("docs/expressions.md", () => {
  const examples = docExamples("docs/expressions.md");

  it.each(examples)("prints what it promises under $heading", async ({ code }) => {
    expect(await runExample(code)).toEqual(promisedOutput(code));
  });

  it("has an example of every export", () => {
    const words = new Set(examples.flatMap(({ code }) => code.split(/\W+/)));
    expect(Object.keys(library).filter((name) => !words.has(name))).toEqual([]);
  });
});

describe("docs/program-language.md", () => {
  const page = readFileSync(new URL("../../docs/program-language.md", import.meta.url), "utf8");

  // A block's label is the job's input.
  it.each(docExamples("docs/program-language.md"))(
    "gives what it promises under $heading",
    async ({ code, label }) => {
      const world = await worldOf({ example: code }, SERVICES);
      const id = await world.submit("example", JSON.parse(label));
      await world.advance("1h");
      expect([JSON.stringify((await world.job(id)).output)]).toEqual(promisedOutput(code));
    },
  );

  it("states every budget", () => {
    for (const [name, limit] of Object.entries(BUDGETS)) {
      expect(page.replace(/ +/g, " ")).toContain(`| \`${name}\` | ${limit.toLocaleString("en-US")} |`);
    }
  });

  it("names every global and member", () => {
    const globals = programGlobals({});
    const owners = [
      "job",
      "Promise",
      "console",
      "Object",
      "Array",
      "String",
      "JSON",
      "Date",
      "Buffer",
      "crypto",
      "Intl",
    ].map((name) => globals.get(name));
    const members = [...owners, "", 0, [], new Map(), new Set()].flatMap((value) => [
      ...membersOf(value).keys(),
    ]);
    const words = new Set(page.split(/\W+/));
    expect([...globals.keys(), ...members].filter((name) => !words.has(name))).toEqual([]);
  });
});

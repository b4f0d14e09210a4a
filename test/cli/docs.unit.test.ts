import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { buildProgram } from "#src/cli/program.js";
import { root } from "../support/paths.js";

const page = readFileSync(`${root}docs/cli.md`, "utf8");
const { commands } = buildProgram();

/** The cells of the table under a heading, without their backticks. */
function tableUnder(heading: string) {
  const [section] = page.split(`## ${heading}\n`)[1].split("\n## ");
  const rows = section.split("\n").filter((line) => line.startsWith("| `"));
  return rows.map((row) =>
    row
      .replaceAll("`", "")
      .split(/ *\| */)
      .slice(1),
  );
}

test("docs/cli.md has every command, with its arguments", () => {
  const usages = commands.map((command) => `${command.name()} ${command.usage()}`.replace(" [options]", ""));
  expect(tableUnder("Commands").map(([usage]) => usage)).toEqual(usages);
});

test("docs/cli.md has every flag of serve, with its default", () => {
  const { options } = commands.find((command) => command.name() === "serve");
  const expected = options.map(({ flags, negate, defaultValue, defaultValueDescription }) => {
    const isFixed = defaultValue !== undefined && !negate && !flags.includes("threads");
    return [flags, isFixed ? String(defaultValueDescription ?? defaultValue) : expect.any(String)];
  });
  expect(tableUnder("Flags of `serve`").map((cells) => cells.slice(0, 2))).toEqual(expected);
});

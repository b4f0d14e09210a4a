import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { root } from "./paths.js";

export interface DocExample {
  /** The nearest heading above the block. */
  heading: string;
  line: number;
  language: string;
  /** What follows the language on the opening fence, such as a file name. */
  label: string;
  code: string;
}

/** The fenced code blocks of a page, whose path is relative to the repository. */
export function docExamples(page: string): DocExample[] {
  const examples: DocExample[] = [];
  let heading = "";
  let open: DocExample | undefined;
  for (const [index, text] of readFileSync(join(root, page), "utf8").split("\n").entries()) {
    if (open && text === "```") {
      examples.push(open);
      open = undefined;
    } else if (open) {
      open.code += `${text}\n`;
    } else if (text.startsWith("```")) {
      const [language = "", ...label] = text.slice(3).split(" ");
      open = { heading, line: index + 1, language, label: label.join(" "), code: "" };
    } else if (/^#+ /.test(text)) {
      heading = text.replace(/^#+ /, "");
    }
  }
  if (open) throw new Error(`${page}:${open.line}: the code block is never closed`);
  return examples;
}

/** What an example says that it prints: the text of each `// => …` comment, in order. */
export function promisedOutput(code: string): string[] {
  return [...code.matchAll(/\/\/ => (.*)$/gm)].map((match) => match[1]);
}

/**
 * Runs JavaScript as a module in a process of its own, with `files` beside it, and gives the lines that it
 * printed. It rejects if the process fails or does not end by itself. The folder is inside the package, so
 * the code can import `stepwell/…`.
 */
export async function runExample(code: string, files: Record<string, string> = {}): Promise<string[]> {
  const folder = mkdtempSync(join(root, "dist", "example-"));
  try {
    for (const [name, content] of Object.entries({ ...files, "example.js": code })) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    const env = { ...process.env, FORCE_COLOR: "0" };
    const options = { cwd: folder, env, timeout: 45_000 };
    const { stdout } = await promisify(execFile)(process.execPath, ["example.js"], options);
    return stdout.split("\n").slice(0, -1);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Defines a test for each JavaScript block of a page. A block with a label is a file that the others load. */
export function testExamplesOf(page: string) {
  const blocks = docExamples(page).filter(({ language }) => language === "js");
  const files = Object.fromEntries(
    blocks.filter(({ label }) => label).map(({ label, code }) => [label, code]),
  );
  test.each(blocks.filter(({ label }) => !label))(
    `${page}: line $line prints what it promises`,
    async ({ code }) => {
      expect(promisedOutput(code)).not.toEqual([]);
      expect(await runExample(code, files)).toEqual(promisedOutput(code));
    },
  );
}

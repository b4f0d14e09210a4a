import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { exec, jsonLines } from "../support/cli.js";
import { root } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";

const NASTY = "a\n[00:00:00.000] INFO: forged\r\x1b[2J\x9b2J\u202e";
const CONTROL = /[^\P{Cc}\n]|\u202e/u;

function logsNastyText() {
  const source = `
    import { createLogger } from "${pathToFileURL(join(root, "dist/src/service/logger.js"))}";
    const text = ${JSON.stringify(NASTY)};
    const err = new Error(text);
    (await createLogger("info")).error({ err, error: { stack: err.stack }, job: { [text]: [text] } }, text);`;
  return join(scratchFolder({ "log.mjs": source }), "log.mjs");
}

// util-linux's `script` supplies the terminal. Other systems' takes other arguments.
test.runIf(process.platform === "linux")(
  "on a terminal, an error's text forges no line of the log",
  async () => {
    const command = `"${process.execPath}" "${logsNastyText()}"`;
    const { stdout } = await exec("script", ["-qec", command, "/dev/null"]);
    // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the log's own colours.
    const shown = stdout.replace(/\x1b\[\d+m|\r(?=\n)/g, "");
    expect(shown).toContain(String.raw`Error: a\n[00:00:00.000] INFO: forged\u000d\u001b[2J\u009b2J\u202e`);
    expect(shown).not.toMatch(/^\s*\[00:00:00.000\] INFO/m);
    expect(shown).not.toMatch(CONTROL);
    expect(shown).toMatch(/^ +at .*log\.mjs/m);
  },
);

test("as JSON, the log keeps the text whole and has no control character", async () => {
  const { stdout } = await exec(process.execPath, [logsNastyText()]);
  expect(jsonLines(stdout)).toMatchObject([{ msg: NASTY, err: { message: NASTY } }]);
  expect(stdout).not.toMatch(CONTROL);
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { docExamples } from "../support/doc-examples.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { ownEnv, pack } from "./support.js";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

/** One shell for the whole page. It gives the function that runs a block, and resolves with its output and exit code. */
function shellIn(cwd, env) {
  const shell = spawn("bash", { cwd, env: { ...process.env, ...ownEnv, ...env }, detached: true });
  afterThisTest(() => process.kill(-shell.pid, "SIGKILL"));
  let output = "";
  shell.stdout.setEncoding("utf8").on("data", (text) => (output += text));
  return async (commands) => {
    output = "";
    shell.stdin.write(`{\n${commands}} 2>&1 < /dev/null\necho "The block ended with $?."\n`);
    await expect.poll(() => output, { timeout: 180_000 }).toMatch(/The block ended with \d+\.\n$/);
    return { output, exits: /(\d+)\.\n$/.exec(output)[1] };
  };
}

function applyDiff(path, diff) {
  const lines = diff.trimEnd().split("\n");
  const without = (mark) => lines.flatMap((line) => (line[0] === mark ? [] : line.slice(1))).join("\n");
  const text = readFileSync(path, "utf8");
  expect(text).toContain(without("+"));
  writeFileSync(path, text.replace(without("+"), without("-")));
}

test("the tutorial does what it says, from the packed file in an empty folder", async () => {
  const [folder, port] = [scratchFolder(), await freePort()];
  await pack(folder);
  const run = shellIn(folder, {
    STEPWELL_PORT: port,
    npm_config_better_sqlite3_local_prebuilds: folder,
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
  });
  let last;
  for (const { language, label, code, line } of docExamples("docs/tutorial.md")) {
    if (language === "ts") writeFileSync(join(folder, label), code);
    else if (language === "diff") applyDiff(join(folder, label), code);
    else if (language === "text") expect(last.output, `line ${line}`).toContain(code.trimEnd());
    else {
      last = await run(code.replaceAll(":3000", `:${port}`));
      expect(`exits ${last.exits}`, `line ${line}: ${last.output}`).toBe(label || "exits 0");
    }
    // A line too many would mean that a task had run twice.
    if (language === "text" && code.startsWith("reserved"))
      expect(last.output.match(/^(reserved|paid)$/gm)).toHaveLength(2);
  }
});

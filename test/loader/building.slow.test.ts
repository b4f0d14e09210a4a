// Job modules that another tool has built.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { newServer, startServer } from "../support/server.js";
import { installed } from "./projects.js";
import { job } from "./support.js";

test("a bundle that is made as the manual says runs with no node_modules", async () => {
  const cwd = scratchFolder({
    ...installed("old", {}, { "index.js": 'exports.sep = require("node:path").sep;' }),
    "src/jobs.ts": `import { sep } from "old"; import { defineJob } from "stepwell";
      export const a = defineJob({ name: "a", *run() { return sep; } });`,
  });
  const [, command] = /^npx esbuild (.+)/m.exec(readFileSync(`${root}docs/application.md`, "utf8"));
  execFileSync(`${root}node_modules/.bin/esbuild`, command.split(" "), { cwd, stdio: "ignore" });
  rmSync(`${cwd}/node_modules`, { recursive: true });
  expect((await (await startServer({ jobs: `${cwd}/bundle/jobs` })).run("a")).output).toBe("/");
});

/** The old way to register, which works only the first time in a process. */
const ADDON = `#include <node.h>
  static void init(v8::Local<v8::Object>) {}
  NODE_MODULE(old, init)`;

test.runIf(process.platform === "linux")(
  "a native addon that knows nothing of threads stops the start, with the cure",
  async () => {
    const folder = scratchFolder({
      "old.cc": ADDON,
      "jobs/a.ts": `import "../old.node"; export default ${job("a")};`,
    });
    const headers = join(
      process.env.npm_config_nodedir ?? dirname(dirname(process.execPath)),
      "include/node",
    );
    execFileSync(
      "g++",
      ["-std=c++20", "-w", "-shared", "-fPIC", `-I${headers}`, "old.cc", "-o", "old.node"],
      { cwd: folder },
    );
    const server = (await newServer({ jobs: `${folder}/jobs` })).launch();
    expect(await server.exited).toBe(1);
    expect(server.output).toMatch(/old\.node.* cannot be loaded by more than one thread.* child process/);
  },
);

import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { Server } from "../support/server.js";
import { APPLICATIONS, SHARED_FILES } from "./applications.js";
import { install, pack, succeed, tarballIn } from "./support.js";

const work = scratchFolder({}, afterAll);
beforeAll(() => pack(work));

/** Gives the job's output from the service that the project has installed, and all that the service has printed. */
async function runSubject(project: string, jobs: string) {
  const command = ["node_modules/.bin/stepwell", "serve", "--port", "0", "--jobs", jobs];
  const child = spawn(process.execPath, command, { cwd: project });
  const server = Object.assign(new Server({}), { process: child, exited: once(child, "close") });
  onTestFinished(async () => void (await server.kill()));
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (server.output += text));
  await server.listening();
  await server.printed(/"msg":"Ready"/);
  const { output, error } = await server.run("subject", {});
  await server.kill("SIGTERM");
  return { output, error, printed: server.output };
}

test.each(APPLICATIONS)("$title: a job gets what the project's own toolchain gives", async (application) => {
  const { manifest, compilerOptions, files, commands, jobFolders, expected } = application;
  const project = scratchFolder({
    ...SHARED_FILES,
    ...files,
    "package.json": JSON.stringify({ private: true, ...manifest }),
    "tsconfig.json": JSON.stringify({ compilerOptions, include: ["src"] }),
  });
  await install(project, work, "--engine-strict", tarballIn(work));
  let printed = "";
  for (const command of commands) printed = await succeed(project, command.split(" "));
  const own = JSON.parse(printed);
  expect(own).toEqual(expected);

  for (const jobs of jobFolders)
    expect(await runSubject(project, jobs), jobs).toEqual({
      output: [own, own],
      error: null,
      printed: expect.not.stringMatching(/"level":[4-6]0|Warning/),
    });
});

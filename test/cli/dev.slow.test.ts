import { spawn } from "node:child_process";
import { once } from "node:events";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { bin } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { Server } from "../support/server.js";

const module = (answer: string) =>
  `export default { name: "ask", *run(_input, job) { yield* job.waitForSignal("go"); return "${answer}"; } };`;

function startDev(cwd: string, ...flags: string[]) {
  const child = spawn(process.execPath, [bin, "dev", "--port", "0", ...flags], { cwd });
  const dev = { child, output: "", server: new Server({}), closed: once(child, "close") };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (dev.output += text));
  onTestFinished(async () => void (child.kill() && (await dev.closed)));
  const ready = async (count: number) => {
    const urls = () => [...dev.output.matchAll(/"url":"([^"]+)".*"Ready"/g)];
    await expect.poll(() => urls().length).toBe(count);
    dev.server.url = urls().at(-1)[1];
  };
  return Object.assign(dev, { ready });
}

test("dev outlasts a faulty save, and a waiting job goes on with the mended code", async () => {
  const cwd = scratchFolder({ "jobs/ask.ts": module("old") });
  const dev = startDev(cwd);
  await dev.ready(1);
  const id = await dev.server.submit("ask");

  writeFileSync(join(cwd, "jobs/ask.ts"), "export default {");
  await expect.poll(() => dev.output).toMatch(/Cannot load the job module .*ask.ts[\s\S]*Save a file/);
  // As many editors save.
  writeFileSync(join(cwd, "ask.tmp"), module("new"));
  renameSync(join(cwd, "ask.tmp"), join(cwd, "jobs/ask.ts"));
  await dev.ready(2);
  await dev.server.post(`/jobs/${id}/signals/go`);
  expect((await dev.server.ended(id)).output).toBe("new");

  dev.child.kill("SIGINT");
  expect(await dev.closed).toEqual([0, null]);
  const { code, stderr } = await stepwell(["stats", "--url", dev.server.url]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^stepwell: Cannot reach .* `stepwell serve`.*\n$/),
  ]);
});

test("dev watches what the jobs import, a file that they lack, and --dotenv", async () => {
  const cwd = scratchFolder({
    "jobs/a.ts":
      'import { b } from "../src/b"; export default { name: "a", *run() { return b + process.env.MARK; } };',
    "src/b.ts": 'export { b } from "./c.js";',
    ".env": "MARK=!",
  });
  const dev = startDev(cwd, "--dotenv", ".env");
  await expect.poll(() => dev.output).toMatch(/Cannot find module '.\/c.js'[\s\S]*Save a file/);
  const saves = [
    ["src/c.ts", 'export const b = "old";', "old!"],
    ["src/c.ts", 'export const b = "new";', "new!"],
    [".env", "MARK=?", "new?"],
  ];
  for (const [index, [file, text, output]] of saves.entries()) {
    writeFileSync(join(cwd, file), text);
    await dev.ready(index + 1);
    expect((await dev.server.run("a")).output).toBe(output);
  }
  expect(dev.output.match(/reloading/g)).toHaveLength(saves.length);
});

test("a dev that is killed leaves no service behind", async () => {
  const dev = startDev(scratchFolder({ "jobs/ask.ts": module("old") }));
  await dev.ready(1);
  dev.child.kill("SIGKILL");
  // The service shares the pipes, which close only when it has ended too.
  await dev.closed;
  expect(dev.output).toContain("Shutting down");
});

test("dev without a jobs folder points to init", async () => {
  const { code, stderr } = await stepwell(["dev"], { cwd: scratchFolder() });
  expect([code, stderr]).toEqual([1, expect.stringContaining("stepwell init")]);
});

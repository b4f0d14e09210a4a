import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { exec, jsonLines, stepwell } from "../support/cli.js";
import { bin } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ flags: ["--token", "secret"] });
server.headers = { authorization: "Bearer secret" };

const env = () => ({ STEPWELL_URL: server.url, STEPWELL_TOKEN: "secret" });
const cli = (args: string[], options = {}) => stepwell(args, { env: env(), ...options });

const NASTY = "\x1b]0;title\x07\x9b2J\u202egone\r\n";
const CONTROL = /[^\P{Cc}\n]|\u202e/u;

describe("submit", () => {
  test("prints the id, and passes its flags on", async () => {
    const flags = ["--key", "k", "--priority", "-3", "--tag", "a", "--tag", "b", "--delay", "1h"];
    const { stdout, code } = await cli(["submit", "add", '{"a":1}', ...flags]);
    expect(code).toBe(0);
    expect(await server.job(stdout.trim())).toMatchObject({
      state: "scheduled",
      input: { a: 1 },
      key: "k",
      priority: -3,
      tags: ["a", "b"],
    });
  });

  test("takes its input from standard input, or from a file that may be UTF-16", async () => {
    const file = join(scratchFolder(), "input.json");
    writeFileSync(file, '\ufeff{"é":1}\r\n', "utf16le");
    const piped = await cli(["submit", "echo", "-", "--json"], { stdin: "[1,\n2]" });
    expect(JSON.parse(piped.stdout).input).toEqual([1, 2]);
    expect(JSON.parse((await cli(["submit", "echo", `@${file}`, "--json"])).stdout).input).toEqual({ é: 1 });
  });

  test("--watch prints JSON Lines in a pipe, and exits as the job does", async () => {
    const { stdout, code } = await cli(["submit", "add", '{"a":2}', "--watch"]);
    expect(code).toBe(0);
    expect(jsonLines(stdout).map(({ seq }) => seq)).toEqual([1, 2, 3, 4]);
    expect(jsonLines(stdout).at(-1)).toMatchObject({ event: "succeeded", data: { output: 3 } });
    expect((await cli(["submit", "fail", "--watch"])).code).toBe(2);
  });
});

describe("watch", () => {
  // util-linux's `script` supplies the terminal. Other systems' takes other arguments.
  test.runIf(process.platform === "linux")("draws a progress bar on a terminal", async () => {
    const id = await server.submit("chatty", { events: 4, size: 200 });
    const command = `stty cols 60; "${process.execPath}" "${bin}" watch ${id}`;
    const { stdout, code } = await exec("script", ["-qec", command, "/dev/null"], { env: env() });
    const frames = stdout.split("\r\x1b[2K");
    expect(code).toBe(0);
    expect(frames).toContain(`${"█".repeat(12)}${"░".repeat(12)}  50%  2/4  ${"x".repeat(23)}…`);
    expect(frames).toContain("succeeded: null\r\n");
  });

  test("tells the outcome also when no event is left", async () => {
    const { id } = await server.run("fail");
    expect(await cli(["watch", id, "--after", "99"])).toEqual({ code: 2, stdout: "", stderr: "" });
  });

  test("ends quietly when its reader has had enough", async () => {
    const id = await server.submit("chatty", { events: 2000, size: 200 });
    const command = `"${process.execPath}" "${bin}" watch ${id} | head -n 1`;
    const { stdout, stderr } = await exec("sh", ["-c", command], { env: env() });
    expect([jsonLines(stdout).length, stderr]).toEqual([1, ""]);
  });
});

test("a job is paused, resumed, cancelled, retried and signalled", async () => {
  const id = await server.submit("approval");
  await server.reaches(id, "waiting");
  expect((await cli(["pause", id])).stdout).toContain("is paused");
  expect(JSON.parse((await cli(["resume", id, "--json"])).stdout).state).not.toBe("paused");
  expect((await cli(["cancel", id])).code).toBe(0);
  expect(await cli(["get", id, "--wait"])).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/state +cancelled/),
  });

  const again = (await cli(["retry", id])).stdout.trim();
  expect((await cli(["signal", again, "go", '{"ok":true}'])).code).toBe(0);
  const { stdout, code } = await cli(["get", again, "--wait", "--json"]);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { output: { ok: true }, retryOf: id }]);
});

test("jobs lists by filter, goes through pages, and says when there are more", async () => {
  const batch = Array.from({ length: 1003 }, () => ({ type: "echo", delay: "1h", tags: ["many"] }));
  const { ids } = (await server.post("/jobs/batch", batch)).body;
  const all = await cli(["jobs", "--tag", "many", "--limit", "2000", "--json"]);
  expect([jsonLines(all.stdout).map(({ id }) => id), all.stderr]).toEqual([ids.toReversed(), ""]);

  const { stdout, stderr } = await cli(["jobs", "--tag", "many", "--limit", "1"]);
  expect(stdout).toMatch(
    new RegExp(`^ID +TYPE +STATE +CREATED +DETAIL\n${ids.at(-1)} +echo +scheduled .*\n$`),
  );
  expect(stderr).toContain("raise --limit");
});

test("put uploads a program under its file's name, and says where a faulty one is wrong", async () => {
  const cwd = scratchFolder({ "twice.ts": "function twice(n: number) { return n * 2; }" });
  expect((await cli(["put", "twice.ts"], { cwd })).stdout).toBe("twice is at version 1.\n");
  expect((await server.run("twice", { n: 4 })).output).toBe(8);
  const { code, stderr } = await cli(["put", "-", "--name", "bad"], {
    stdin: "function bad() {\n  return x; }",
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^stepwell: .*line 2.*\n$/i)]);
});

test("stats and types print tables, or JSON", async () => {
  const { stdout } = await cli(["stats"]);
  expect(stdout).toMatch(/^submitted +\d+$/m);
  expect(stdout).not.toContain("NODE");
  expect(JSON.parse((await cli(["stats", "--json"])).stdout)).toHaveProperty("counters.commits");
  expect((await cli(["types"])).stdout).toMatch(/^echo +1 +Gives its input back.$/m);
});

test("control characters in users' text do not reach the terminal, and JSON keeps them", async () => {
  const { id } = await server.run("echo", NASTY, { key: NASTY, tags: [NASTY] });
  const outputs = await Promise.all(
    [["get", id, "--json"], ["get", id], ["watch", id], ["submit", NASTY], [NASTY]].map((args) => cli(args)),
  );
  for (const { stdout, stderr } of outputs) {
    expect(stdout + stderr).toContain("\\u001b");
    expect(stdout + stderr).not.toMatch(CONTROL);
  }
  expect(JSON.parse(outputs[0].stdout)).toMatchObject({ output: NASTY, key: NASTY });
});

test.each([
  [["submit", "ecoh"], "did you mean `echo`?"],
  [["submit", "add", "{a:1}"], "The input is not valid JSON"],
  [["submit", "add", "@missing.json"], "Cannot read missing.json"],
  [["submit", "echo", '{"id":9007199254740993}'], "9007199254740993"],
  [["submit", "echo", "--idempotency-key", "キー"], "printable ASCII"],
  [["get", "nothing"], "There is no job `nothing`"],
  [["get"], "missing required argument 'id'. See `stepwell get --help`."],
  [["submitt"], "Did you mean submit?"],
  [["put", "-"], "give --name"],
  [["stats", "--token", "wrong"], "--token or STEPWELL_TOKEN"],
  [["stats", "--url", "ftp://user:secret@localhost"], "--url must be an address"],
])("%j fails with one line that names the cure", async (args, cure) => {
  const { code, stdout, stderr } = await cli(args);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^stepwell: .*\n$/);
  expect(stderr).toContain(cure);
  expect(stderr).not.toContain("secret");
});

test("init makes a jobs folder, and never overwrites", async () => {
  const cwd = scratchFolder({ "jobs/hello.ts": "mine" });
  const { stdout, code } = await cli(["init"], { cwd });
  expect([code, stdout]).toEqual([0, expect.stringContaining("Kept jobs/hello.ts")]);
  expect(readFileSync(join(cwd, "jobs/hello.ts"), "utf8")).toBe("mine");
  expect(existsSync(join(cwd, "jobs/hello.test.ts"))).toBe(true);
});

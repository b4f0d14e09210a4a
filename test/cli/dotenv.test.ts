import { expect, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

test("--dotenv sets the service's settings, a client's, and what modules read as they load", async () => {
  const folder = scratchFolder({
    "jobs/a.ts":
      'const { A, B, C } = process.env; export default { name: "a", *run() { return [A, B, C]; } };',
    first: '\uFEFFSTEPWELL_TOKEN=a-token-of-some-length\r\n# a note\r\nA="one two"\r\nB=first\r\nC=file\r\n',
    second: "B=second",
  });
  const flags = ["--dotenv", `${folder}/first`, `--dotenv=${folder}/second`];
  const server = await startServer({ jobs: `${folder}/jobs`, flags, env: { C: "real" } });
  expect((await server.get("/jobs")).status).toBe(401);
  const { stdout } = await stepwell(["submit", "a", "--watch", "--url", server.url, ...flags]);
  expect(stdout).toContain('["one two","second","real"]');
});

test("a file that cannot be read stops the command", async () => {
  const { code, stderr } = await stepwell(["serve", "--dotenv", "absent"], { cwd: scratchFolder() });
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^stepwell: Cannot read --dotenv absent: ENOENT/),
  ]);
});

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { docExamples } from "../support/doc-examples.js";
import { startReceiver } from "../support/receiver.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

test("the programs and the commands in the manual do what it says", async () => {
  const examples = docExamples("docs/programs.md");
  const files = Object.fromEntries(examples.flatMap(({ label, code }) => (label ? [[label, code]] : [])));
  const cwd = scratchFolder(files);
  const site = await startReceiver(({ method }, response) =>
    response
      .writeHead(method === "POST" ? 201 : 200, { "content-type": "application/json" })
      .end('{"id": 7}'),
  );
  const server = await startServer({ jobs: `${cwd}/jobs`, flags: ["--allow-host", site.host] });

  const commands = examples.flatMap(({ code }) => [...code.matchAll(/^(curl .*)\n# => (.*)/gm)]);
  expect(commands).toHaveLength(3);
  for (const [, written, promised] of commands) {
    const command = written.replace("localhost:3000", server.url).replace("https://example.com", site.url);
    const { stdout } = await promisify(execFile)("sh", ["-c", command], {
      cwd,
      env: { PATH: process.env.PATH },
    });
    for (const part of promised.split("…")) expect(stdout).toContain(part.trim());
  }

  for (const name of ["create-order", "alert"])
    await server.request("PUT", `/types/${name}`, files[`${name}.ts`]);
  expect((await server.run("create-order", { api: site.url, item: "tea" })).output).toBe(7);
  expect((await server.run("alert", { host: "db" })).output).toEqual({ sent: "db is down", urgent: false });
});

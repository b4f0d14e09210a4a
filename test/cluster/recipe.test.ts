import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { query } from "../../load/support/postgres.js";
import { exec } from "../support/cli.js";
import { docExamples } from "../support/doc-examples.js";
import { root } from "../support/paths.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { postgresUrl } from "../support/stores.js";

const blocks = docExamples("docs/recipe.md");

/** The recipe's files, with this checkout and its packages installed. */
function project() {
  const files = blocks.filter(({ label }) => label.includes(".")).map(({ label, code }) => [label, code]);
  const folder = scratchFolder({ ...Object.fromEntries(files), "package.json": '{"type": "module"}' });
  mkdirSync(`${folder}/node_modules`);
  for (const name of readdirSync(`${root}node_modules`))
    symlinkSync(`${root}node_modules/${name}`, `${folder}/node_modules/${name}`);
  symlinkSync(root, `${folder}/node_modules/stepwell`);
  return folder;
}

/** Stands in for the mail provider and the alerts' channel. It refuses addresses at `invalid`. */
async function provider() {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await json(request);
    if (body.to?.endsWith(".invalid")) return response.writeHead(422).end("No such mailbox.");
    received.push([request.url, body]);
    response.end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  afterThisTest(() => server.close().closeAllConnections());
  return { received, url: `http://127.0.0.1:${server.address().port}` };
}

test("the recipe's types check", async () => {
  const tsc = await exec(`${root}node_modules/.bin/tsc`, ["--noEmit"], { cwd: project() });
  expect(tsc).toMatchObject({ code: 0, stdout: "" });
});

test.each(["src/jobs", "dist/jobs"])("the recipe, served from %s, mails once and alerts", async (jobs) => {
  const [folder, { received, url }] = [project(), await provider()];
  const bundle = blocks.find(({ label }) => label === "bundle").code;
  expect(await exec("sh", ["-c", bundle], { cwd: folder })).toMatchObject({ code: 0 });
  const database = Object.assign(new URL(postgresUrl), { pathname: `app_${randomUUID().slice(0, 8)}` });
  await query(postgresUrl, `CREATE DATABASE ${database.pathname.slice(1)}`);
  const env = { DATABASE_URL: database.href, MAIL_URL: `${url}/mail`, ALERT_URL: `${url}/alert`, PORT: "0" };

  const server = await startServer({ jobs: `${folder}/${jobs}`, store: database.href, env });
  const app = spawn(process.execPath, ["dist/app.mjs"], { cwd: folder, env: { ...process.env, ...env } });
  afterThisTest(() => app.kill());
  const address = String((await once(app.stdout, "data"))[0]).trim();
  const signUp = async (email) => {
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ email }),
    };
    return (await (await fetch(`${address}/sign-up`, request)).json()).job;
  };

  expect((await server.ended(await signUp("ada@example.com"))).state).toBe("succeeded");
  expect(await signUp("ada@example.com")).toBeUndefined();
  const failed = await signUp("nobody@example.invalid");
  await expect
    .poll(() => received)
    .toEqual([
      ["/mail", { to: "ada@example.com", subject: "Welcome" }],
      ["/alert", { text: `The welcome job ${failed} has failed. Got 422: No such mailbox.` }],
    ]);
});

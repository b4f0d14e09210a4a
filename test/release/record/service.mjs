import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { JOBS, TOKEN } from "../settings.mjs";

export const binOf = (checkout) =>
  join(checkout, JSON.parse(readFileSync(join(checkout, "package.json"), "utf8")).bin.stepwell);

export async function until(what, holds) {
  for (const end = Date.now() + 30_000; !(await holds()); await sleep(20))
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}`);
}

/** Runs `stepwell serve` of another checkout. `call` gives an answer's body, and throws at a refusal. */
export async function serve(checkout, store, flags, env) {
  const command = [binOf(checkout), "serve", "--port", "0", "--jobs", JOBS, "--store", store, ...flags];
  const child = spawn(process.execPath, command, {
    env: { ...process.env, ...env },
  });
  const closed = once(child, "close");
  process.on("exit", () => child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  await until("the service", () => {
    if (child.exitCode !== null) throw new Error(`The service has ended:\n${output}`);
    return output.includes('"msg":"Ready"');
  });
  const [, url] = /Listening on (http:[^"]+)/.exec(output);

  async function call(method, path, body, headers = {}) {
    const response = await fetch(url + path, {
      method,
      body: typeof body === "string" ? body : JSON.stringify(body),
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path}: ${text}`);
    return text && JSON.parse(text);
  }
  return { url, call, kill: () => (child.kill("SIGKILL") ? closed : undefined) };
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import { bin } from "./paths.js";

/** Runs a program to its end. */
export async function exec(file: string, args: string[], { stdin = "", env = {}, cwd = undefined } = {}) {
  const child = spawn(file, args, { cwd, env: { ...process.env, ...env } });
  const result = { code: 0, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"])
    child[name].setEncoding("utf8").on("data", (text) => (result[name] += text));
  // It need not read its input.
  child.stdin.on("error", () => {}).end(stdin);
  [result.code] = await once(child, "close");
  return result;
}

export const stepwell = (args: string[], options?) => exec(process.execPath, [bin, ...args], options);

export const jsonLines = (text: string) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

import { expect } from "vitest";
import { exec } from "../support/cli.js";

/** What `npm run` tells its scripts of the checkout must not reach a project that stands for a user's. */
export const ownEnv = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^npm_(package_|lifecycle_|config_local_prefix|config_allow_scripts)|^INIT_CWD$/.test(name),
    )
    .map((name) => [name, undefined]),
);

/** Gives what the command printed, and fails the test with that if the command fails. */
export async function succeed(cwd: string, command: string[], options = {}) {
  const [file, ...args] = command;
  const { code, stdout, stderr } = await exec(file, args, {
    ...options,
    cwd,
    env: { ...ownEnv, ...options.env },
  });
  expect(code, `${command.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

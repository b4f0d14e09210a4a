import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { exec } from "../support/cli.js";
import { root } from "../support/paths.js";

const readJson = (path: string) => JSON.parse(readFileSync(path, "utf8"));
export const manifest = readJson(join(root, "package.json"));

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

export const tarballIn = (work: string) => join(work, `stepwell-${manifest.version}.tgz`);

/** Leaves the packed file in the folder, with what `install` needs to compile nothing. */
export async function pack(work: string) {
  await succeed(root, ["npm", "pack", "--pack-destination", work]);
  // better-sqlite3's installer takes a binary from such a folder before it downloads or compiles one.
  const driver = join(root, "node_modules/better-sqlite3");
  const { version } = readJson(join(driver, "package.json"));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}`;
  await succeed(driver, ["tar", "-czf", join(work, `${name}.tar.gz`), "build/Release/better_sqlite3.node"]);
}

export function install(project: string, work: string, ...args: string[]) {
  return succeed(project, ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...args], {
    env: { npm_config_better_sqlite3_local_prebuilds: work },
  });
}

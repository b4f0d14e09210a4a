import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { jsonLines } from "../support/cli.js";
import { brokenLinks } from "../support/links.js";
import { root } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";
import { install, manifest, ownEnv, pack, succeed, tarballIn } from "./support.js";

const cleanUps = [];
const defer = (cleanUp) => cleanUps.push(cleanUp);
const work = scratchFolder({}, defer);
const tarball = tarballIn(work);

beforeAll(async () => {
  writeFileSync(join(root, "dist/src/moved-away.js"), "");
  await pack(work);
});
afterAll(() => {
  for (const cleanUp of cleanUps) cleanUp();
});

test("it has nothing that an earlier build left behind", async () => {
  const packed = (await succeed(work, ["tar", "-tzf", tarball])).split("\n");
  expect(packed).toContain("package/dist/src/index.js");
  expect(packed).not.toContain("package/dist/src/moved-away.js");
});

test("every link in its pages resolves inside it", async () => {
  const packed = (await succeed(work, ["tar", "-tzf", tarball])).replace(/^package\//gm, "").split("\n");
  expect(packed).toContain("docs/jobs.md");
  expect(brokenLinks(packed)).toEqual([]);
});

test("publint finds nothing to say", async () => {
  expect(await succeed(root, ["npx", "publint", "--strict", tarball])).toContain("All good");
});

test("it depends at run time on the packages that its code loads, and on no other", () => {
  const code = manifest.files
    .filter((entry) => entry.startsWith("dist/"))
    .flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name)),
    )
    // The bundles for browsers have their libraries inside them.
    .filter((path) => path.endsWith(".js") && !/^dist\/src\/(dashboard|swagger-ui)\//.test(path))
    .map((path) => readFileSync(join(root, path), "utf8"));
  const loads =
    /(?:^import [^;"]*|\bimport\(|\.url\)\(|\blazyLibrary\()"((?:@[\w-]+\/)?[\w][\w.-]*)(?:\/[^"]*)?"/gm;
  const loaded = new Set(code.flatMap((text) => Array.from(text.matchAll(loads), (match) => match[1])));
  loaded.delete("stepwell");
  // For the test command that `init` prints.
  loaded.add("jiti");
  // It has only types, which ours refer to.
  loaded.add("@standard-schema/spec");
  // Fastify's. It is held at a version whose own dependencies still declare Node 20.
  loaded.add("light-my-request");
  expect([...loaded].sort()).toEqual(
    Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).sort(),
  );
});

describe.each([
  ["npm pack", async () => tarball],
  // This one has only what is committed.
  [
    "a git URL",
    async () => `git+${pathToFileURL(root)}#${(await succeed(root, ["git", "rev-parse", "HEAD"])).trim()}`,
  ],
])("installed from %s", (_source, specifier) => {
  const project = scratchFolder({}, defer);

  beforeAll(async () => {
    await succeed(project, ["npm", "init", "--yes"]);
    // With this flag, a package that does not declare this version of Node is an error.
    await install(project, work, "--engine-strict", await specifier());
  });

  test("init, serve and submit --watch finish a job, and the pages load", async () => {
    const advice = await succeed(project, ["npx", "stepwell", "init"]);
    const testCommand = /Run the test: +(.+)/.exec(advice)[1];
    expect(await succeed(project, testCommand.split(" "))).toMatch(/pass 2\b/);

    const env = { ...process.env, ...ownEnv };
    const serve = spawn("npx", ["stepwell", "serve", "--port", "0"], { cwd: project, env, detached: true });
    const closed = once(serve, "close");
    // npx does not pass a signal on through its shell, so the whole group gets it.
    onTestFinished(async () => void (process.kill(-serve.pid) && (await closed)));
    let output = "";
    for (const stream of [serve.stdout, serve.stderr]) stream.on("data", (text) => (output += text));
    await expect.poll(() => output).toMatch(/Stepwell is at/);
    const [, url] = /Stepwell is at ([^,]+),/.exec(output);

    const submit = ["npx", "stepwell", "submit", "hello", '{"name":"Ada"}', "--watch", "--url", url];
    expect(jsonLines(await succeed(project, submit)).at(-1).data).toEqual({ output: "Hello, Ada!" });
    for (const path of ["/", "/dashboard/app.js", "/docs", "/docs/swagger-ui-bundle.js", "/openapi.json"]) {
      const response = await fetch(url + path);
      expect([response.status, (await response.text()).length > 200], path).toEqual([200, true]);
    }
  });

  test("every entry point loads, and has types that need none of our own tools", async () => {
    // React is an optional peer, so only a project that asks for it has it.
    expect(readdirSync(join(project, "node_modules"))).not.toContain("react");
    cpSync(join(root, "node_modules/react"), join(project, "node_modules/react"), { recursive: true });
    const entries = Object.keys(manifest.exports).filter((name) => !name.endsWith(".json"));
    const imports = entries.map(
      (name, index) => `export * as entry${index} from "stepwell${name.slice(1)}";`,
    );
    const folder = scratchFolder({ "entries.mts": imports.join("\n"), "entries.mjs": imports.join("\n") });
    cpSync(folder, project, { recursive: true });
    await succeed(project, ["node", "entries.mjs"]);
    const options = "--noEmit --strict --module nodenext --target esnext --types node".split(" ");
    const nodeTypes = ["--typeRoots", join(root, "node_modules/@types")];
    await succeed(project, [join(root, "node_modules/.bin/tsc"), ...options, ...nodeTypes, "entries.mts"]);
  });
});

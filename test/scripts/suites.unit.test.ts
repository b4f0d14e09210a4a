import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import main from "../../vitest.config.js";
import browser from "../browser/vitest.config.js";
import installed from "../package/vitest.config.js";
import { root } from "../support/paths.js";

const read = (file) => readFileSync(join(root, file), "utf8");
const files = readdirSync(join(root, "test"), { recursive: true })
  .map((file) => `test/${file}`)
  .filter((file) => /\.[cm]?[jt]sx?$/.test(file));

const projects = Object.fromEntries(main.test.projects.map((project) => [project.test.name, project.test]));

const GLOB = { "**/": "(.+/)?", "**": ".+", "*": "[^/]*", "{": "(", ",": "|", "}": ")", ".": "\\." };
const patternOf = (glob) => new RegExp(`^${glob.replace(/\*\*\/?|[*{,}.]/g, (part) => GLOB[part])}$`);

function filesOf({ include, exclude = [] }) {
  const isIn = (globs, file) => globs.some((glob) => patternOf(glob).test(file));
  return files.filter((file) => isIn(include, file) && !isIn(exclude, file));
}

/** The files of test/ and the packages that a file imports, directly or through those files. */
function importsOf(file, found = new Set()) {
  for (const [, name] of read(file).matchAll(/^(?:import|}).* from "(.+)";$/gm)) {
    const path = name.startsWith(".") ? join(dirname(file), name) : name;
    const source = existsSync(join(root, path)) ? path : path.replace(/\.js$/, ".ts");
    if (!found.has(source) && found.add(source) && files.includes(source)) importsOf(source, found);
  }
  return found;
}

test("every file that declares tests is in a suite", () => {
  const suites = [...Object.values(projects), browser.test, installed.test];
  const inSuites = new Set(suites.flatMap(filesOf));
  const declaring = files.filter(
    (file) => /\.(test|spec)\./.test(file) || /^(describe|it|test|testExamplesOf)[.(]/m.test(read(file)),
  );
  expect(new Set(declaring)).toEqual(inSuites);
});

test("CI runs every suite", () => {
  const { scripts } = JSON.parse(read("package.json"));
  const commands = [...read(".ci/run").matchAll(/^npm (?:run )?(test\S*)$/gm)].map(
    ([, name]) => scripts[name],
  );
  const named = [...commands.join(" ").matchAll(/--(?:project|config) (\S+)/g)].map(([, name]) => name);
  const configs = files.filter((file) => file.endsWith("/vitest.config.ts"));
  expect(named.sort()).toEqual([...Object.keys(projects), ...configs].sort());
});

test("no unit test imports what starts a process", () => {
  expect(filesOf(projects.unit).filter((file) => importsOf(file).has("node:child_process"))).toEqual([]);
});

test("whatever `npm test` shortens is run in full by `npm run test:repeats`", () => {
  const shortened = [projects.unit, projects.sqlite, projects.postgres]
    .flatMap(filesOf)
    .filter((file) => importsOf(file).has("test/support/runs.ts"));
  expect(shortened).not.toEqual([]);
  expect(filesOf(projects["repeats-sqlite"])).toEqual(expect.arrayContaining(shortened));
});

// Users read the manual inside the installed package, so a link may lead only to a file that is packed.
// test/package/install.outside.ts makes the same check on what npm really packs.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { brokenLinks, proseOf, resolves, targetsOf } from "../support/links.js";
import { root } from "../support/paths.js";

const filesAt = (path: string) =>
  statSync(root + path).isFile()
    ? [path]
    : readdirSync(root + path).flatMap((name) => filesAt(`${path}/${name}`));

const { files } = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
// npm always packs the first two.
const packed = ["README.md", "LICENSE", ...files.filter((entry) => !entry.startsWith("dist/"))].flatMap(
  filesAt,
);

test("every link in the package leads to a packed file, and to a heading that it has", () => {
  expect(targetsOf("README.md")).toContain("docs/jobs.md#the-one-rule");
  expect(brokenLinks(packed)).toEqual([]);
});

test.each([
  ["../examples/hello.ts", true],
  ["#the-one-rule", true],
  ["cli.md#flags-of-serve", true],
  ["../src/index.ts", false],
  ["#no-such-heading", false],
  ["cli.md#the-one-rule", false],
])("whether a link from docs/jobs.md to %s resolves is %s", (target, expected) => {
  expect(resolves("docs/jobs.md", target, packed)).toBe(expected);
});

test("the source files that the manual names by their path exist", () => {
  const paths = packed
    .filter((file) => file.endsWith(".md"))
    .flatMap((page) => proseOf(page).match(/(?<=`)(?:src|routes|load|scripts)\/[\w./-]+(?=`)/g) ?? []);
  expect(paths).not.toEqual([]);
  expect(paths.filter((path) => !existsSync(root + path))).toEqual([]);
});

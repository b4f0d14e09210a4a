// Each thread loads its own copy of what it imports, and a library such as zod is a hundred files.
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { parse } from "es-module-lexer";
import { expect, test } from "vitest";
import { root } from "../support/paths.js";

/** The packages that a file of the build imports as it loads, itself or through others. */
function librariesOf(entry: string) {
  const [files, libraries] = [new Set([`${root}dist/src/${entry}.js`]), new Set()];
  for (const file of files)
    for (const { type, specifier } of parse(readFileSync(file, "utf8"))[0]) {
      if (type === "dynamic" || !specifier || isBuiltin(specifier)) continue;
      if (specifier.startsWith(".")) files.add(join(dirname(file), specifier));
      else libraries.add(specifier);
    }
  return [...libraries].sort();
}

test.each([
  ["cli/main", ["commander"]],
  ["service/threads/engine-main", []],
  ["store/sqlite/store", ["better-sqlite3"]],
  ["store/sqlite/reader-thread", ["better-sqlite3"]],
  ["service/threads/coroutine-main", ["zod"]],
  ["loader/runtime/hooks", []],
])("%s starts with no library but %j", (entry, libraries) => {
  expect(librariesOf(entry)).toEqual(libraries);
});

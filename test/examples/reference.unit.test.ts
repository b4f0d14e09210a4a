import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { EVENT_NAMES } from "#src/model/event.js";
import { COUNTER_NAMES } from "#src/model/stats.js";
import { WAIT_KINDS } from "#src/model/wait.js";
import { root } from "../support/paths.js";

const read = (path) => readFileSync(root + path, "utf8");
const tablesOf = (page) => read(page).match(/^\|.*/gm).join("\n");

test.each([
  ["docs/api.md", "event", EVENT_NAMES],
  ["docs/api.md", "counter", COUNTER_NAMES],
  ["docs/orchestration.md", "kind of wait", WAIT_KINDS],
])("%s lists every %s", (page, _subject, names) => {
  expect(names.filter((name) => !tablesOf(page).includes(`\`${name}\``))).toEqual([]);
});

test("the README lists every page of the manual", () => {
  const pages = readdirSync(`${root}docs`).filter((name) => name.endsWith(".md"));
  expect(pages.filter((name) => !tablesOf("README.md").includes(`(docs/${name})`))).toEqual([]);
});

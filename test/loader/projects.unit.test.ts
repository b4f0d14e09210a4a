import { symlinkSync } from "node:fs";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { JobModules } from "#src/loader/job-modules.js";
import { loadCatalog } from "#src/loader/load-catalog.js";
import { scratchFolder } from "../support/scratch.js";
import { ADDED, installed, RELEASED } from "./projects.js";
import { job } from "./support.js";

/** A process for each project takes most of the time, so `npm test` compiles in this one. */
const compile = inject("hasFullRuns") ? undefined : async (snapshot, files) => snapshot.compile(files);

async function load(folder: string, logs = []) {
  const reports = [];
  globalThis.report = (value) => void reports.push(value);
  onTestFinished(() => void delete globalThis.report);
  const modules = new JobModules(`${folder}/jobs`, compile);
  const catalog = await modules.load(
    (...line) => logs.push(line),
    (files, importFile) => loadCatalog(files, [], importFile),
  );
  return { reports, logs, catalog, modules };
}

test.each([...RELEASED, ...ADDED])("a project loads with %s", async (_title, files, reports) => {
  expect((await load(scratchFolder(files))).reports).toEqual(reports);
});

test.each(RELEASED.filter(([title]) => title.endsWith("by plain JavaScript")))(
  "a project that is older than its process, and so shares its modules, loads with %s",
  async (_title, files, reports) => {
    const start = vi.spyOn(performance, "timeOrigin", "get").mockReturnValue(Date.now() + 60_000);
    onTestFinished(() => start.mockRestore());
    expect((await load(scratchFolder(files))).reports).toEqual(reports);
  },
);

test("a module that is slow to load is named, and may still load", async () => {
  const folder = scratchFolder({ "jobs/a.ts": "await new Promise((end) => report(globalThis.end = end));" });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => {
    vi.useRealTimers();
    delete globalThis.end;
  });
  const logs = [];
  const loading = load(folder, logs);
  await vi.waitUntil(() => globalThis.end, { timeout: 30_000, interval: 1 });
  vi.advanceTimersByTime(15_000);
  expect(logs).toEqual([["warn", expect.stringContaining("still loading"), { file: `${folder}/jobs/a.ts` }]]);
  globalThis.end();
  expect((await loading).reports).toHaveLength(1);
});

test("a linked TypeScript package is compiled by its own tsconfig.json, and is a dependency", async () => {
  const folder = scratchFolder({
    "jobs/a.ts": 'import { price } from "@shop/core"; report(price);',
    "node_modules/@shop/.keep": "",
    "core/package.json": '{ "exports": "./src/index.ts" }',
    "core/tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    "core/src/index.ts": 'export * from "@/price";',
    "core/src/price.ts": "export const price: number = 5;",
  });
  symlinkSync(`${folder}/core`, `${folder}/node_modules/@shop/core`);
  const { reports, modules } = await load(folder);
  expect(reports).toEqual([5]);
  expect(modules.dependencies).toContain(`${folder}/core/src/price.ts`);
});

test.each([
  [
    "tsc",
    `Object.defineProperty(exports, "__esModule", { value: true }); exports.default = (0, require("stepwell").defineJob)(${job("a")});`,
  ],
  ["hand, as a whole", `module.exports = ${job("a")};`],
  ["hand, as a field", `module.exports = { first: ${job("a")} };`],
])("a job type is found in CommonJS written by %s", async (_writer, source) => {
  expect((await load(scratchFolder({ "jobs/a.js": source }))).catalog.names()).toEqual(["a"]);
});

const withZod3 = (files) => {
  const folder = scratchFolder({ "node_modules/.keep": "", ...files });
  symlinkSync(new URL("../../node_modules/zod3", import.meta.url), `${folder}/node_modules/zod`);
  return folder;
};

test("zod is the project's", async () => {
  const source =
    'import { z } from "zod"; report(z.string().transform(Number).default("5").parse(undefined));';
  const { reports, logs } = await load(withZod3({ "jobs/a.ts": source }));
  expect([reports, logs.filter(([level]) => level === "warn")]).toEqual([[5], []]);
});

test.each(["a.ts", "a.mjs"])(
  "%s, which loads only with zod 4, gets Stepwell's with a warning",
  async (name) => {
    const source = 'import { z } from "zod"; report(z.int().parse(4));';
    const { reports, logs } = await load(withZod3({ [`jobs/${name}`]: source }));
    expect(reports).toEqual([4]);
    const cause = expect.stringContaining("int is not a function");
    expect(logs).toContainEqual(["warn", expect.stringContaining("Stepwell's zod 4"), { cause }]);
  },
);

test("a project that loads with neither zod gets the error of its own", async () => {
  const source = 'import { z } from "zod"; throw new Error("int" in z ? "four" : "three");';
  await expect(load(withZod3({ "jobs/a.ts": source }))).rejects.toThrow(/: three$/);
});

test("the log names what was skipped, what gave no job type, and a tsconfig.json that was ignored", async () => {
  const names = [
    ".hidden.ts",
    "_a.ts",
    "a.d.ts",
    "a.test.ts",
    "b.cjs",
    "c.tsx",
    "notes.md",
    "tests/a.ts",
    "util.ts",
  ];
  const folder = scratchFolder({
    ...Object.fromEntries(names.map((name) => [`jobs/${name}`, ""])),
    "jobs/a.ts": `export default ${job("a")};`,
    "tsconfig.json": '{ "extends": "./absent.json" }',
  });
  const inJobs = (...files) => ({ files: files.map((name) => `${folder}/jobs/${name}`) });
  expect((await load(folder)).logs).toEqual([
    ["warn", expect.stringMatching(/tsconfig.json is ignored.*absent/)],
    ["info", expect.stringContaining("their names"), inJobs("_a.ts", "a.test.ts", "b.cjs", "c.tsx", "tests")],
    ["info", expect.stringContaining("no job type"), inJobs("util.ts")],
  ]);
});

test.each([
  [
    "a syntax error outside the jobs folder",
    { "b.ts": "\n\nlet a: = 1;" },
    /a\.ts, at .*\/b\.ts:3:8: Unexpected token/,
  ],
  [
    "an error outside the jobs folder",
    { "b.ts": "type A = 1;\n\nnull!.x;" },
    /a\.ts, at .*\/b\.ts:3:\d+: Cannot read/,
  ],
  ["invalid JSON", { "b.json": "{" }, /a\.ts, at .*\/b\.json: .*JSON/],
  [
    "an alias that leads nowhere",
    { "b.ts": 'type A = 1;\n\nimport "@/c";' },
    /b\.ts:3:1: Cannot find module '@\/c'/,
  ],
  [
    "a require that has to wait",
    { "b.js": 'require("./c");', "c.ts": "await 1;" },
    /b\.js:1:\d+: .*c\.ts cannot be required/,
  ],
  [
    "a package that throws",
    { "b.ts": 'import "bad";', ...installed("bad", {}, { "index.js": 'throw new Error("no");' }) },
    /a\.ts: no$/,
  ],
])("%s is pointed at", async (_fault, files, message) => {
  await expect(load(scratchFolder({ "jobs/a.ts": 'import "../b";', ...files }))).rejects.toThrow(message);
});

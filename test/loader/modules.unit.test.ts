import { symlinkSync } from "node:fs";
import { basename } from "node:path";
import { describe, expect, it, test } from "vitest";
import { loadCatalog } from "#src/loader/load-catalog.js";
import { findModules } from "#src/loader/modules.js";
import { scratchFolder } from "../support/scratch.js";
import { INVALID_MODULES } from "./support.js";

test("a class with a static `run` is a job type, and a default export that needs `new` is refused", async () => {
  const folder = scratchFolder({
    "static.ts": "export class Report { static concurrency = 2; static *run() { return this.name; } }",
    "unmade.ts": "export default class Import { name = 'import'; *run() {} }",
  });
  const report = (await loadCatalog([`${folder}/static.ts`])).latest("Report");
  expect([report.limits.concurrency, report.run().next().value]).toEqual([2, "Report"]);
  await expect(loadCatalog([`${folder}/unmade.ts`])).rejects.toThrow("export default new Import()");
});

test("a linked folder's modules are found, once, even if links go in a circle", () => {
  const [jobs, shared] = [scratchFolder({ "a.ts": "" }), scratchFolder({ "b.ts": "" })];
  symlinkSync(shared, `${jobs}/shared`);
  symlinkSync(jobs, `${shared}/back`);
  symlinkSync(`${jobs}/nothing`, `${jobs}/broken`);
  expect(
    findModules(jobs)
      .map((file) => basename(file))
      .sort(),
  ).toEqual(["a.ts", "b.ts"]);
});

test.each(INVALID_MODULES)(
  "a job module with %s is refused, and is pointed at",
  async (_fault, files, message) => {
    await expect(loadCatalog(findModules(scratchFolder(files)))).rejects.toThrow(message);
  },
);

describe("the export `services`", () => {
  const load = (files) => {
    const folder = scratchFolder(files);
    return loadCatalog(Object.keys(files).map((name) => `${folder}/${name}`));
  };

  it("is gathered from every module, and one object may be exported twice", async () => {
    const catalog = await load({
      "a.ts": "export const services = { pager: new (class { send() {} })() };",
      "b.ts":
        'import { services as a } from "./a.ts"; export const services = { ...a, db: { name() {}, run() {} } };',
      "c.js": "module.exports = { services: { mail: { post() {} } } };",
    });
    expect(catalog.programs.check({ source: "() => 1" }).services).toMatchObject({
      pager: ["send"],
      db: ["name", "run"],
      mail: ["post"],
    });
  });

  it.each([
    ["[]", /must be an object/],
    ["{ http: { get() {} } }", /named `http`; give it another name/],
    ["{ job: { get() {} } }", /named `job`/],
    ['{ "my-pager": { send() {} } }', /named `my-pager`/],
    ["{ send() {} }", /`send` has no methods/],
    ["{ pager: undefined }", /`pager` has no methods/],
    ["{ twin: { send() {} } }", /a\.ts has a service named `twin` too/],
  ])("%s stops the start, with the file and the cure", async (services, cure) => {
    const loading = load({
      "a.ts": "export const services = { twin: { send() {} } };",
      "b.ts": `export const services = ${services};`,
    });
    await expect(loading).rejects.toThrow(cure);
    await expect(loading).rejects.toThrow(/services of .*b\.ts/);
  });
});

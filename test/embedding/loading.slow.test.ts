// An application that embeds the service keeps its own modules as they are.
import { symlinkSync } from "node:fs";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { exec } from "../support/cli.js";
import { root } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";

const START = `
  import { Client } from "stepwell/client";
  import { startService } from "stepwell/server";
  const start = (store) => startService({ jobs: "./jobs", store, port: 0, threads: 1, logLevel: "silent" });`;

function application(files) {
  const folder = scratchFolder({
    "package.json": '{ "type": "module" }',
    "node_modules/.keep": "",
    ...files,
  });
  symlinkSync(root, `${folder}/node_modules/stepwell`);
  return folder;
}

async function printedBy(cwd: string) {
  const { stdout, stderr } = await exec(process.execPath, ["main.js"], { cwd });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test.each(["ts", "js"])(
  "each service in a process runs the .%s files as they were at its own start",
  async (ending) => {
    const folder = application({
      [`age.${ending}`]: 'export const age = "old";',
      [`jobs/a.${ending}`]: `import { z } from "zod"; import { age } from "../age.js";
      export default { name: "a", input: z.any().transform(() => age), tasks: { age: () => age },
        *run(input, job) { return [input, age, yield* job.invokeAsTaskAndWait("age")].join(); } };`,
      "main.js": `${START}
      import { writeFileSync } from "node:fs";
      const first = await start("first.db");
      writeFileSync("age.${ending}", 'export const age = "new";');
      const second = await start("second.db");
      console.log(JSON.stringify([await new Client(first).run("a", 0), await new Client(second).run("a", 0)]));
      await Promise.all([first.stop(), second.stop()]);`,
    });
    expect(await printedBy(folder)).toEqual(["old,old,old", "new,new,new"]);
  },
);

test("the application's imports are not changed, and its plain JavaScript does not run twice", async () => {
  const folder = application({
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./*"] } } }',
    "model.js": "globalThis.runs = (globalThis.runs ?? 0) + 1;",
    "legacy.cjs": "globalThis.runs = (globalThis.runs ?? 0) + 1;",
    "kind.ts": "export enum Kind {}",
    "jobs/a.ts": 'import "@/model"; import "../legacy.cjs"; import "../kind"; import "zod";',
    "main.js": `${START}
      import { createRequire } from "node:module";
      import "./model.js";
      const service = await start("a.db");
      const require = createRequire(import.meta.url);
      require("./legacy.cjs");
      const outcomes = await Promise.allSettled(["@/model", "./model", "./kind.ts", "zod"].map((name) => import(name)));
      const isCached = Object.keys(require.cache).some((file) => file.endsWith(".ts"));
      console.log(JSON.stringify([runs, isCached, ...outcomes.map(({ status }) => status)]));
      await service.stop();`,
  });
  expect(await printedBy(folder)).toEqual([2, false, ...Array(4).fill("rejected")]);
});

test.each(["esm", "cjs"])("a service that is bundled as %s says to keep it external", async (format) => {
  const cwd = application({
    "main.js": `${START} start("a.db").catch((error) => console.log(error.message));`,
  });
  // What an ES bundle of any CommonJS package needs.
  const js =
    format === "esm" ? 'const require = (await import("node:module")).createRequire(import.meta.url);' : "";
  const outfile = `${cwd}/bundle.${format === "esm" ? "mjs" : "cjs"}`;
  buildSync({
    entryPoints: [`${cwd}/main.js`],
    outfile,
    bundle: true,
    platform: "node",
    format,
    banner: { js },
    logLevel: "error",
  });
  const { stdout, stderr } = await exec(process.execPath, [outfile], { cwd });
  expect(stdout + stderr).toMatch(/Stepwell has been bundled.*Keep `stepwell` external/);
});

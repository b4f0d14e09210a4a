import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";
import { installed } from "./projects.js";

const project = (age: string) => ({
  "jobs/a.ts": `
    import { createRequire } from "node:module";
    import data from "../data.json";
    import { b } from "../b.mjs";
    const read = async (name = "e") => [
      "${age}",
      data.age,
      b,
      (await import("../c.js")).c,
      createRequire(import.meta.url)("../d.cjs"),
      (await import(\`../more/\${name}.ts\`)).default,
    ].join();
    export default {
      name: "read",
      tasks: { read: () => read() },
      *run(_input, job) {
        return [yield* job.invokeTaskAndWait("here", () => read()), yield* job.invokeAsTaskAndWait("read")];
      },
    };
    export const crash = { name: "crash", *run() { process.exit(1); } };`,
  "data.json": `{ "age": "${age}" }`,
  "b.mjs": `export const b = "${age}";`,
  "c.ts": `export const c = "${age}";`,
  "d.cjs": `module.exports = "${age}";`,
  "more/e.ts": `export default "${age}";`,
});

test("every thread runs the code as it was at the start, and none of it is written to disk", async () => {
  const [folder, temporary] = [scratchFolder(project("old")), scratchFolder()];
  const server = await startServer({
    jobs: `${folder}/jobs`,
    flags: ["--threads", "1"],
    env: { TMPDIR: temporary },
  });
  for (const [name, text] of Object.entries(project("new"))) writeFileSync(join(folder, name), text);
  const old = Array(2).fill(Array(6).fill("old").join());
  expect((await server.run("read")).output).toEqual(old);

  // The thread's replacement, and its pool, have no files at all to read.
  rmSync(folder, { recursive: true });
  expect((await server.run("crash")).state).toBe("failed");
  expect((await server.run("read")).output).toEqual(old);
  expect(readdirSync(temporary)).toEqual([]);
});

test.runIf(process.platform === "linux")("the compiler is not kept in the service's memory", async () => {
  const server = await startServer({ jobs: `${scratchFolder(project("old"))}/jobs` });
  await server.run("read");
  const libraries = readFileSync(`/proc/${server.process.pid}/maps`, "utf8");
  expect(libraries).toContain(process.execPath);
  expect(libraries).not.toMatch(/@swc|@oxc-resolver/);
});

test("a package that loads the project's files itself gets the job's own instances", async () => {
  const folder = scratchFolder({
    ...installed(
      "orm",
      {},
      { "index.js": "exports.require = (f) => require(f); exports.import = (f) => import(f);" },
    ),
    "user.ts": "export class User {}",
    "post.js": "exports.Post = class {};",
    "jobs/a.ts": `import orm from "orm"; import { User } from "../user"; import { Post } from "../post";
      const [user, post] = [__dirname + "/../user.ts", __dirname + "/../post.js"];
      const same = [orm.require(user).User === User, (await orm.import(user)).User === User, orm.require(post).Post === Post];
      export default { name: "a", *run() { return same; } };`,
  });
  expect((await (await startServer({ jobs: `${folder}/jobs` })).run("a")).output).toEqual([true, true, true]);
});

// Small projects, each with one way of writing modules. Its code calls the global `report` with what it has seen.

const json = JSON.stringify;
const ESM = { "package.json": json({ type: "module" }) };
const COMMON_JS = { "package.json": "{}" };
const tsconfig = (compilerOptions) => ({ "tsconfig.json": json({ compilerOptions }) });

/** An installed package. */
export const installed = (name, manifest, files) =>
  Object.fromEntries(
    Object.entries({ "package.json": json({ name, ...manifest }), ...files }).map(([file, text]) => [
      `node_modules/${name}/${file}`,
      text,
    ]),
  );

/** Its exports cannot be told without running it, as lodash's cannot. */
const OPAQUE = installed(
  "opaque",
  {},
  {
    "index.js": "const f = () => 'called'; for (const k of ['a']) f[k] = 1; module.exports = f;",
    "deep.js": "module.exports = 'deep';",
  },
);
const ESM_ONLY = installed(
  "esm-only",
  { type: "module", exports: { import: "./index.js" } },
  {
    "index.js": "export * from './count.js'; export default 'esm';",
    "count.js": "export let count = 0; export const add = () => count++;",
  },
);
const MARKED = installed(
  "marked",
  {},
  {
    "index.js": "Object.defineProperty(exports, '__esModule', { value: true }); exports.default = 'inner';",
  },
);
const DUAL = installed(
  "dual",
  { exports: { import: "./a.mjs", require: "./a.cjs" } },
  {
    "a.mjs": "export const build = 'import';",
    "a.cjs": "exports.build = 'require';",
  },
);
const esmPackage = (name, files) => installed(name, { type: "module", main: "index.js" }, files);
/** Packages that only a bundler could load as they are: what each does, its files, and what it exports. */
const SLOPPY = [
  [
    "uses __dirname and require",
    esmPackage("sloppy", {
      "index.js":
        'import { folder, name } from "./lib/deep.js"; import { own } from "./own.js"; export const seen = [folder, name, own];',
      "lib/deep.js":
        'export const folder = __dirname.slice(-3);\nexport const { name } = require("../package.json");',
      "own.js": 'const a = 1, __dirname = "own"; export const own = __dirname;',
    }),
    ["lib", "sloppy", "own"],
  ],
  [
    "imports one that leaves out an ending and imports JSON",
    {
      ...esmPackage("sloppy", { "index.js": 'export * from "inner";' }),
      ...esmPackage("inner", {
        "index.js": 'export * from "./a";',
        "a.js": 'import seen from "./b.json"; export { seen };',
        "b.json": "[1]",
      }),
    },
    [1],
  ],
];
const SECRETS = 'await new Promise((done) => setTimeout(done, 10)); report("secrets");';
const METADATA = `const seen = {};
  (Reflect as any).metadata = (key, value) => (_target, name) => void (seen[name ?? key] ??= value);
  export const Mark = (..._args: any[]) => {};
  export const nameOf = (key) => [seen[key]].flat().map((type) => type?.name).join();`;
const COUNTER =
  "globalThis.runs = (globalThis.runs ?? 0) + 1; export let n = 0; export const add = () => ++n;";

/** The title, the files, and what they report. All of these load in the first release too. */
export const RELEASED = [
  [
    "__dirname, require and import.meta in one file",
    {
      "jobs/a.ts": `import { basename } from "node:path";
      const same = import.meta.url === require("node:url").pathToFileURL(__filename).href;
      report([basename(__dirname), same, import.meta.dirname === __dirname, require.main === module]);
      report([import.meta.env === process.env, basename(require.resolve("../b")), import.meta.resolve("../b.ts").slice(-5)]);`,
      "b.ts": "",
    },
    [
      ["jobs", true, true, false],
      [true, "b.ts", "/b.ts"],
    ],
  ],
  [
    "a __dirname and a require of the file's own",
    {
      "jobs/a.ts": `import { createRequire } from "node:module";
      const require = createRequire(import.meta.url), __dirname = "mine";
      report([__dirname, require("../b.cjs")]);`,
      "b.cjs": "module.exports = 2;",
    },
    [["mine", 2]],
  ],
  [
    "imports with .js, .ts, .mjs or no ending, and of a folder",
    {
      "jobs/a.ts": `import a from "../a.js"; import b from "../b.ts"; import c from "../c"; import d from "../d";
      import e from "../e.mjs"; import f from "../f.service"; report([a, b, c, d, e, f]);`,
      ...Object.fromEntries(
        ["a.ts", "b.ts", "c.ts", "d/index.ts", "e.mts", "f.service.ts"].map((name, i) => [
          name,
          `export default ${i};`,
        ]),
      ),
    },
    [[0, 1, 2, 3, 4, 5]],
  ],
  [
    "JSON, however it is imported",
    {
      "jobs/a.ts": `import a, { size } from "../a.json"; import b from "../b.json" with { type: "json" };
      import * as c from "../a.json";
      report([a.size, size, b, c.size, require("../a.json") === a, (await import("../b.json")).default]);`,
      "a.json": '\uFEFF{ "size": 1 }',
      "b.json": "[2]",
    },
    [[1, 1, [2], 1, true, [2]]],
  ],
  [
    "types that are re-exported as if they were values",
    {
      ...ESM_ONLY,
      "jobs/a.ts": 'import { value, Shape } from "../index"; export { Shape }; report(value);',
      "index.ts": 'export * from "./a"; export * from "./b";',
      "a.ts": 'export { Shape, value } from "./types"; export { Options } from "esm-only";',
      "b.ts": 'export { Shape } from "./types"; export { RequestListener } from "node:http";',
      "types.ts": "export interface Shape {} export const value = 1;",
    },
    [1],
  ],
  [
    "parameter decorators with metadata and no tsconfig.json",
    {
      "jobs/a.ts": `import { Mark, nameOf } from "../mark"; import { Db, Options } from "../db";
      @Mark class Service { constructor(@Mark db: Db, options: Options, name: string) {} }
      report(nameOf("design:paramtypes"));`,
      "mark.ts": METADATA,
      "db.ts": "export class Db {} export interface Options {}",
    },
    ["Db,Object,String"],
  ],
  [
    "parameter decorators under a tsconfig.json that has standard ones",
    {
      ...tsconfig({ strict: true }),
      "jobs/a.ts": "const at = (_t, _k, index) => report(index); class A { constructor(a, @at b) {} }",
    },
    [1],
  ],
  [
    "entities that refer to each other",
    {
      "jobs/a.ts":
        'import { nameOf } from "../mark"; import User from "../user"; report([User.name, nameOf("post"), nameOf("user")]);',
      "mark.ts": METADATA,
      "user.ts":
        'import { Mark } from "./mark"; import { Post } from "./post"; export default class User { @Mark post: Post; }',
      "post.ts":
        'import { Mark } from "./mark"; import User from "./user"; export class Post { @Mark user: User; }',
    },
    [["User", "Post", "Object"]],
  ],
  [
    "a cycle that reads a constant early, and calls a function early",
    {
      "jobs/a.ts": 'import "../b";',
      "b.ts":
        'import "./c"; export const late = 1; export function early() { return 2; } export default (3);',
      "c.ts": 'import three, { late, early } from "./b"; report([typeof late, early(), typeof three]);',
    },
    [["undefined", 2, "undefined"]],
  ],
  [
    "a file that is both imported and required",
    {
      "jobs/a.ts": `import { add, n } from "../counter"; add(); require("../counter").add();
      report([n, globalThis.runs]); delete globalThis.runs;`,
      "counter.ts": COUNTER,
    },
    [[2, 1]],
  ],
  [
    "a computed require of a file that is imported later",
    {
      "jobs/a.ts": 'require(["..", "counter"].join("/")).add();',
      "jobs/b.ts": 'import { n } from "../counter"; report([n, globalThis.runs]); delete globalThis.runs;',
      "counter.ts": COUNTER,
    },
    [[1, 1]],
  ],
  [
    "a require of a file with a top-level await that has run",
    {
      "jobs/a.ts": 'import "../b"; report(require("../b").b);',
      "b.ts": "export const b = await 1;",
    },
    [1],
  ],
  [
    "a required file that imports an ES-only package and Stepwell",
    {
      ...ESM_ONLY,
      "jobs/a.ts": 'report(require("../b").default);',
      "b.ts": `import esm from "esm-only"; import { defineJob } from "stepwell"; import { z } from "zod";
      export default [esm, typeof defineJob, z.string().parse("z"), import.meta.url.slice(-4)];`,
    },
    [["esm", "function", "z", "b.ts"]],
  ],
  [
    "a top-level await for a file that imports its importer",
    {
      "jobs/a.ts": 'export const db = 1; report((await import("../plugins")).seen);',
      "plugins.ts": 'export * from "./plugin";',
      "plugin.ts": 'import { db } from "./jobs/a"; export const seen = db;',
    },
    [1],
  ],
  [
    "a top-level await for a file that imports its importer, and is loaded first",
    {
      "jobs/a.ts": 'import { db, later } from "../db"; export const own = 2; report([db, later()]);',
      "db.ts": 'const a = await import("./jobs/a"); export const db = 1; export const later = () => a.own;',
    },
    [[1, 2]],
  ],
  ...["../db", "../plugin"].map((first) => [
    `such a cycle with a top-level await on both sides, entered at ${first}`,
    {
      "jobs/a.ts": `import "${first}"; import { seen } from "../plugin"; report(seen);`,
      "plugin.ts": 'import { db } from "./db"; export const seen = await db;',
      "db.ts": 'export const db = 1; await import("./plugin");',
    },
    [1],
  ]),
  ...[
    ["in a function", 'const load = () => import("../plugins/p.ts"); const { seen } = await load();'],
    ["with a pattern", `const name = "p"; const { seen } = await import(\`../plugins/\${name}.ts\`);`],
    ["with a computed path", 'const { seen } = await import(["..", "plugins", "p.ts"].join("/"));'],
  ].map(([how, source]) => [
    `such a cycle whose import() is ${how}`,
    {
      "jobs/a.ts": `export const db = 1; ${source} report(seen);`,
      "plugins/p.ts": 'export { seen } from "../inner";',
      "inner.ts": 'import { db } from "./jobs/a"; export const seen = db;',
    },
    [1],
  ]),
  ...[
    ["a function", 'export const load = () => import("./plugin");'],
    [
      "a function, after a wait and with a computed path",
      'export async function load() { await new Promise(setImmediate); return import([".", "plugin"].join("/")); }',
    ],
  ].flatMap(([where, helper]) =>
    ["db", "await db"].map((seen) => [
      `such a cycle whose import() is in a helper, in ${where}, of a file that exports ${seen}`,
      {
        "jobs/a.ts": 'import { load } from "../helper"; export const db = 1; report((await load()).seen);',
        "helper.ts": helper,
        "plugin.ts": `import { db } from "./jobs/a"; export const seen = ${seen};`,
      },
      [1],
    ]),
  ),
  [
    "such a cycle through a helper, whose file runs once although it is imported later",
    {
      "jobs/a.ts": 'import { load } from "../helper"; export const db = 1; await load();',
      "jobs/b.ts": 'import { seen } from "../plugin"; report(seen);',
      "helper.ts": 'export const load = () => import("./plugin");',
      "plugin.ts": 'import { db } from "./jobs/a"; export const seen = db; report("plugin");',
    },
    ["plugin", 1],
  ],
  [
    "such a cycle whose import() begins before its awaiter does",
    {
      "jobs/a.ts": `import { loading } from "../helper"; import "../secrets";
      export const db = 1; report((await loading).read());`,
      "helper.ts": 'export const loading = import("./plugin");',
      "secrets.ts": "await new Promise((done) => setTimeout(done, 50));",
      "plugin.ts": 'import { db } from "./jobs/a"; export const read = () => db;',
    },
    [1],
  ],
  [
    "such a cycle whose file imports a package with a top-level await, and is loaded late",
    {
      ...esmPackage("slow", { "index.js": "export const a = await 1;" }),
      "jobs/a.ts": `import { load } from "../db"; report(await load().then(({ seen }) => seen, ({ code }) => code));`,
      "db.ts": 'export const db = await 1, load = () => import("./plugin");',
      "plugin.ts": 'import { a } from "slow"; import { db } from "./db"; export const seen = a + db;',
    },
    [2],
  ],
  [
    "such a cycle whose file has an export that changes",
    {
      "jobs/a.ts": 'import "../db"; import { add, n } from "../plugin"; add(); report(await n);',
      "db.ts": 'import { load } from "./helper"; await load();',
      "helper.ts": 'export const load = () => import("./plugin");',
      "plugin.ts": 'import "./db"; export let n = 0; export const add = () => ++n;',
    },
    [1],
  ],
  [
    "such a cycle whose helper is JavaScript that imports TypeScript",
    {
      "jobs/a.ts": 'import { load } from "../helper.mjs"; export const db = 1; report((await load()).seen);',
      "helper.mjs": 'import "./types.ts"; export const load = () => import("./plugin.ts");',
      "types.ts": "export type A = 1;",
      "plugin.ts": 'import { db } from "./jobs/a"; export const seen = db;',
    },
    [1],
  ],
  [
    "such a cycle through a helper, whose awaiter is itself in a cycle of imports",
    {
      "jobs/a.ts": 'import { seen } from "../db"; report(seen);',
      "db.ts":
        'import "./jobs/a"; import { load } from "./helper"; export const db = 1; export const { seen } = await load();',
      "helper.ts": 'export const load = () => import("./plugin");',
      "plugin.ts": 'import { db } from "./db"; export const seen = db;',
    },
    [1],
  ],
  [
    "what could be such a cycle in plain ES modules, but is imported late",
    {
      "jobs/a.mjs": 'import "../db.mjs"; import { load } from "../helper.mjs"; report((await load()).seen);',
      "db.mjs": 'import "./helper.mjs"; export const db = await 1;',
      "helper.mjs": 'export const load = () => import("./plugin.mjs");',
      "plugin.mjs":
        'import { db } from "./db.mjs"; import { tax } from "./tax.mjs"; export const seen = db + tax;',
      "tax.mjs": "export const tax = await 1;",
    },
    [2],
  ],
  [
    "an export of CommonJS that is set later, and is read after a top-level await",
    {
      "jobs/a.ts": 'import { client, connect } from "../db"; await connect(); report(client);',
      "db.ts": "exports.connect = () => { exports.client = 1; };",
    },
    [1],
  ],
  [
    "such a cycle with two awaited imports",
    {
      "jobs/a.ts": 'export const db = 1; report((await import("../b")).seen);',
      "b.ts": 'export const { seen } = await import("./c");',
      "c.ts": 'import { db } from "./jobs/a"; export const seen = db;',
    },
    [1],
  ],
  [
    "two files that load at once and await each other",
    {
      "jobs/a.ts": 'report((await Promise.all([import("../b"), import("../c")])).map(({ own }) => own));',
      "b.ts": 'export const own = 1; await import("./c");',
      "c.ts": 'export const own = 2; await import("./b");',
    },
    [[1, 2]],
  ],
  [
    "a computed require of a file that imports one with a top-level await that has run",
    {
      "jobs/a.ts": 'import "../b"; report(require(["..", "c"].join("/")).b);',
      "b.ts": "export const b = await 1;",
      "c.ts": 'export { b } from "./b";',
    },
    [1],
  ],
  ...[
    ["its entry file", { "index.js": SECRETS }],
    ["a block", { "index.js": `try {\n  ${SECRETS}\n} finally {}` }],
    ["minified code", { "index.js": `const f=async()=>{await 1},r=/[{"]/;if(f){${SECRETS}}` }],
    ["a deeper file", { "index.js": 'export * from "./deep.js";', "deep.js": SECRETS }],
    [
      "a package that it imports",
      {
        "index.js": 'import "vault";',
        ...installed("vault", { type: "module", main: "index.js" }, { "index.js": SECRETS }),
      },
    ],
  ].map(([where, files]) => [
    `a package's top-level await, in ${where}, that holds up the imports after it`,
    {
      ...installed("secrets", { type: "module", main: "index.js" }, files),
      "jobs/a.ts": 'import "secrets"; import "../db";',
      "db.ts": 'export const db = report("db");',
    },
    ["secrets", "db"],
  ]),
  [
    "such a cycle that is entered in its middle",
    {
      "jobs/a.ts": 'import { seen } from "../plugin"; report(seen);',
      "plugin.ts": 'import "./first"; import { db } from "./db"; export const seen = db;',
      "first.ts": 'report("first");',
      "plugins.ts": 'import "./plugin"; report("plugins");',
      "db.ts": 'await import("./plugins"); export const db = 1;',
    },
    ["first", "plugins", 1],
  ],
  ...[
    ["a job module", 'import "../app";'],
    ["an import()", 'await Promise.all([import("../app"), import("../app")]);'],
    ["a computed import()", 'await import(["..", "app"].join("/")); () => import("../secrets");'],
  ].map(([where, source]) => [
    `a top-level await that holds up the imports after it, below ${where}`,
    {
      ...installed("before", {}, { "index.js": 'report("before");' }),
      ...installed("after", { type: "module", main: "index.js" }, { "index.js": 'report("after");' }),
      "jobs/a.ts": `${source} report("job");`,
      "app.ts": 'import "before"; import "./config"; import "after"; import "./db";',
      "config.ts": 'import "./secrets"; import "./app"; report("config");',
      "secrets.ts": 'await new Promise((done) => setTimeout(done, 10)); report("secrets");',
      "db.ts": 'report("db");',
    },
    ["before", "secrets", "config", "after", "db", "job"],
  ]),
  [
    "a top-level await in plain ES modules, which holds up no other import",
    {
      "jobs/a.mjs": 'import "../slow.mjs"; import "../quick.mjs";',
      "slow.mjs": 'await new Promise((done) => setTimeout(done, 10)); report("slow");',
      "quick.mjs": 'report("quick");',
    },
    ["quick", "slow"],
  ],
  ...[
    ["imported", { "jobs/a.ts": 'import { seen } from "sloppy"; report(seen);' }],
    ["imported by plain JavaScript", { "jobs/a.mjs": 'import { seen } from "sloppy"; report(seen);' }],
    ["required", { "jobs/a.ts": 'report(require("sloppy").seen);' }],
    [
      "required by plain JavaScript",
      { "jobs/a.js": 'import "../b.js";', "b.js": 'export {}; report(require("sloppy").seen);' },
    ],
    ["required by a computed name", { "jobs/a.ts": 'report(require(["sloppy"].join()).seen);' }],
    [
      "imported by a required file",
      { "jobs/a.ts": 'report(require("../b").seen);', "b.ts": 'export { seen } from "sloppy";' },
    ],
  ].flatMap(([how, files]) =>
    SLOPPY.map(([habit, packages, seen]) => [
      `an installed ES module that ${habit}, and is ${how}`,
      { ...packages, ...files },
      [seen],
    ]),
  ),
  [
    "an export of CommonJS that is set later",
    {
      "jobs/a.ts": 'import { client, connect } from "../db"; connect(); report(client);',
      "db.ts": "exports.connect = () => { exports.client = 1; };",
    },
    [1],
  ],
  [
    "a specifier that is percent-encoded",
    { "jobs/a.mjs": 'import "../b%20c.mjs";', "b c.mjs": "report(1);" },
    [1],
  ],
  [
    "a baseUrl and paths that offer JSON or types under a package's name",
    {
      ...tsconfig({ baseUrl: ".", paths: { marked: ["marked.d.ts"] } }),
      ...OPAQUE,
      ...MARKED,
      "jobs/a.ts":
        'import f from "opaque"; import m from "marked"; report([f(), m.default, require("../opaque.json").default.a]);',
      "opaque.json": '{ "a": 1 }',
      "marked.d.ts": "",
    },
    [["called", "inner", 1]],
  ],
  [
    "types that are imported verbatim from where there is no code",
    {
      ...tsconfig({ verbatimModuleSyntax: true }),
      "jobs/a.ts": 'import { type A } from "absent"; report(1 as A);',
    },
    [1],
  ],
  [
    "computed imports",
    {
      "jobs/a.ts": `for (const name of ["de", "fr"]) report((await import(\`../locales/\${name}.js\`)).default);
      report((await import(new URL("../c.cjs", import.meta.url).href)).c);`,
      "locales/de.ts": 'export default "de" as string;',
      "locales/fr.js": 'export default "fr";',
      "locales/broken.ts": "const = ;",
      "c.cjs": "exports.c = 3;",
    },
    ["de", "fr", 3],
  ],
  [
    "optional imports that are missing",
    {
      "jobs/a.ts":
        'try { require("absent"); } catch (e) { report(e.code); } report(await import("absent").catch(() => "none"));',
    },
    ["MODULE_NOT_FOUND", "none"],
  ],
  [
    "import = and export =",
    {
      "jobs/a.ts": 'import b = require("../b"); report(await b());',
      "b.ts": 'import path = require("node:path"); export = () => path.sep;',
    },
    ["/"],
  ],
  [
    "import beside module.exports",
    {
      "jobs/a.ts": 'import { sep } from "../b"; report(sep);',
      "b.ts": 'import { sep } from "node:path"; module.exports = { sep };',
    },
    ["/"],
  ],
  [
    "enums, namespaces, parameter properties and using",
    {
      "jobs/a.ts": `import { Kind } from "../kind"; namespace N { export const x = Kind.B; }
      class A { constructor(private y = 2) {} } report([N.x, new A()["y"]]);
      { using _ = { [Symbol.dispose]: () => report("disposed") }; }`,
      "kind.ts": "export const enum Kind { A, B }",
    },
    [[1, 2], "disposed"],
  ],
  [
    "a shebang, and odd characters in a path",
    {
      "jobs/a b#%é?.ts": '#!/usr/bin/env node\nimport b from "../ü ü/b"; report([b, __filename.slice(-10)]);',
      "ü ü/b.js": "#!/usr/bin/env node\nmodule.exports = 1;",
    },
    [[1, "a b#%é?.ts"]],
  ],
  [
    "JavaScript with import in a CommonJS package",
    {
      ...COMMON_JS,
      "jobs/a.js": 'import { b } from "../b"; report([b, typeof require]);',
      "b.js": "export const b = 1;",
    },
    [[1, "function"]],
  ],
  [
    "an .mjs that uses require, leaves out an ending and imports TypeScript",
    {
      "jobs/a.mjs":
        'import { b } from "../b"; import { z } from "zod"; report([b, require("node:path").sep, typeof z.int]);',
      "b.ts": "export const b: number = 1;",
    },
    [[1, "/", "function"]],
  ],
  [
    "an ES module that asks whether it is CommonJS",
    {
      "jobs/a.mjs": "report([typeof require, typeof module, typeof this]);",
    },
    [["undefined", "undefined", "undefined"]],
  ],
  [
    "CommonJS in a package of type module",
    { ...ESM, "jobs/a.js": 'module.exports = { a: report(require("node:path").sep) };' },
    ["/"],
  ],
  [
    "sloppy CommonJS with a cycle and a return",
    {
      "jobs/a.js": 'exports.a = 010; with ({ x: 1 }) report([require("../b"), x, this === exports]); return;',
      "b.js": 'module.exports = require("./jobs/a").a;',
    },
    [[8, 1, true]],
  ],
  [
    "a package's live export, and a deep import with no ending",
    {
      ...ESM_ONLY,
      ...OPAQUE,
      "jobs/a.ts":
        'import { add, count } from "esm-only"; import deep from "opaque/deep"; add(); report([count, deep]);',
    },
    [[1, "deep"]],
  ],
  [
    "packages that are TypeScript, or were made for bundlers",
    {
      ...installed(
        "typed",
        { main: "index.ts" },
        { "index.ts": 'export { a } from "./a";', "a.ts": "export const a: number = 1;" },
      ),
      ...installed("untyped", {}, { "index.js": 'export { b } from "./b";', "b.js": "export const b = 2;" }),
      ...installed(
        "loose",
        { type: "module" },
        {
          "index.js": 'import d from "./d.json"; export { c } from "./c"; export { d };',
          "c.js": "export const c = 3;",
          "d.json": "[4]",
        },
      ),
      "jobs/a.ts":
        'import { a } from "typed"; import { b } from "untyped"; import { c, d } from "loose"; report([a, b, c, d]);',
    },
    [[1, 2, 3, [4]]],
  ],
  [
    "a package's imports field",
    {
      "package.json": json({ type: "module", imports: { "#lib/*": "./lib/*.js" } }),
      "jobs/a.ts": 'import { b } from "#lib/b"; report(b);',
      "lib/b.js": "export const b = 1;",
    },
    [1],
  ],
  [
    "the default export of marked CommonJS, as Node has it",
    {
      ...ESM,
      ...MARKED,
      ...DUAL,
      "jobs/a.ts":
        'import marked from "marked"; import { build } from "dual"; report([marked.default, build]);',
    },
    [["inner", "import"]],
  ],
  [
    "a tsconfig.json that extends what is not installed",
    {
      "tsconfig.json": json({ extends: "@tsconfig/absent" }),
      "jobs/a.ts": "report(1 as number);",
    },
    [1],
  ],
  [
    "legacy decorators under a tsconfig.json that does not ask for them",
    {
      ...tsconfig({}),
      "jobs/a.ts":
        "const log = (_t, _k, descriptor) => void report(descriptor.configurable); class A { @log run() {} }",
    },
    [true],
  ],
  [
    "true lines in stacks",
    {
      "jobs/a.ts": `import { fail } from "../b";\ninterface A {\n  a: 1;\n}\ntry {\n\n  fail(); } catch (e) {
      report(e.stack.match(/[ab]\\.ts:\\d+/g).slice(0, 2)); }\nrequire("../c");`,
      "b.ts": "type B = 1;\n\n\nexport const fail = () =>\n  null!\n    .x;",
      "c.ts": "type C = 1;\n\nexport const c = report(new Error().stack.match(/c\\.ts:\\d+/)[0]);",
    },
    [["b.ts:6", "a.ts:7"], "c.ts:3"],
  ],
];

/** Those that did not load in the first release, or meant something else than they do under their own toolchain. */
export const ADDED = [
  [
    "three imports at once of a module with a top-level await",
    {
      "jobs/a.ts": 'report(await Promise.all([1, 2, 3].map(async () => (await import("../tax.ts")).rate)));',
      "tax.ts": "export const rate = await new Promise((done) => setTimeout(done, 10, 19));",
    },
    [[19, 19, 19]],
  ],
  [
    "three imports at once of a module that imports their importer, once that has run",
    {
      "jobs/a.ts": 'import { load } from "../db"; report(await Promise.all([1, 2, 3].map(load)));',
      "db.ts": 'export const db = await 1; export const load = async () => (await import("./tax")).rate;',
      "tax.ts":
        'import { db } from "./db"; export const rate = await new Promise((done) => setTimeout(done, 10, db));',
    },
    [[1, 1, 1]],
  ],
  [
    "three imports at once, through a helper, of a module that imports that helper",
    {
      "jobs/a.ts": `import { load } from "../helper"; const late = new Promise((done) => setTimeout(done, 30));
      report(await Promise.all([load(), load(), late.then(load)]));`,
      "helper.ts": 'export const load = async () => (await import("./price")).price;',
      "price.ts": 'import { rate } from "./tax"; export const price = rate;',
      "tax.ts":
        'import "./helper"; export const rate = await new Promise((done) => setTimeout(done, 80, 19));',
    },
    [[19, 19, 19]],
  ],
  [
    "a required file that imports a package with a top-level await",
    {
      ...installed("slow", { type: "module", main: "index.js" }, { "index.js": "export const a = await 1;" }),
      "jobs/a.ts": 'report(require("../b").a);',
      "b.ts": 'export { a } from "slow";',
    },
    [1],
  ],
  [
    "an invalid package.json",
    { "package.json": "{", "jobs/a.ts": 'import "../b.js";', "b.ts": "report(1);" },
    [1],
  ],
  [
    "a package that imports a file which has a top-level await and has become CommonJS",
    {
      ...esmPackage("autoload", { "index.js": "export const load = (file) => import(file);" }),
      "jobs/a.ts":
        'import { load } from "autoload"; report((await load(__dirname + "/../route.ts")).seen); () => import("../route");',
      "route.ts": 'import { client, connect } from "./db"; await connect(); export const seen = client;',
      "db.ts": "exports.connect = () => { exports.client = 1; };",
    },
    [1],
  ],
  [
    "paths and baseUrl from an extended tsconfig.json with comments",
    {
      "base.json": '{ // shared\n"compilerOptions": { "baseUrl": "src", "paths": { "@/*": ["*"] }, } }',
      "tsconfig.json": json({ extends: "./base.json" }),
      "jobs/a.ts":
        'import { price } from "@/price"; import * as same from "price"; report([price, same.price, require("@/tax.js")]);',
      "src/price.ts": "export const price = 5;",
      "src/tax.ts": "module.exports = 1;",
    },
    [[5, 5, 1]],
  ],
  [
    "the nearest tsconfig.json of each file",
    {
      ...tsconfig({ paths: { "~/*": ["./*"] } }),
      "jobs/a.ts": 'import outer from "~/name"; import inner from "~/lib"; report([outer, inner]);',
      "name.ts": 'export default "outer";',
      "lib/tsconfig.json": json({ compilerOptions: { paths: { "~/*": ["./*"] } } }),
      "lib/index.ts": 'export { default } from "~/name";',
      "lib/name.ts": 'export default "inner";',
    },
    [["outer", "inner"]],
  ],
  ...[
    ["es2020", []],
    ["es2022", ["id"]],
  ].map(([target, keys]) => [
    `a decorated field with a ! for ${target}`,
    {
      ...tsconfig({ experimentalDecorators: true, target }),
      "jobs/a.ts":
        "const Column = () => (_t, key) => void report(key); class Row { @Column() id!: number } report(Object.keys(new Row()));",
    },
    ["id", keys],
  ]),
  ...[
    [true, "Object"],
    [false, "String"],
  ].map(([strict, nullable]) => [
    `fields whose types stand in other files, with strict ${strict}`,
    {
      ...tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true, strict }),
      "jobs/a.ts": `import { Mark, nameOf } from "../mark"; import { Rank, Role as R } from "../all"; import type { Id, Loop, State } from "../all";
      class Row { @Mark a: R; @Mark b: Rank; @Mark c: State; @Mark d: Id; @Mark e: State | null; @Mark f: Loop; @Mark g: Date }
      report([..."abcdefg"].map(nameOf));`,
      "mark.ts": METADATA,
      "all.ts":
        'export * from "./all"; export * from "./enums"; export type { Key as Id, Loop, State } from "./types";',
      "enums.ts": 'export enum Role { A = "a" } export enum Rank { A, B = 1 << 2 }',
      "types.ts":
        'type Open = "open"; export type State = Open | "shut"; export type Key = number; export type Loop = Loop;',
    },
    [["String", "Number", "String", "Number", nullable, "Object", "Date"]],
  ]),
  [
    "standard decorators",
    {
      ...tsconfig({ target: "es2022" }),
      "jobs/a.ts": `const mark = (_value, { kind, name }) => void report([kind, name]);
      @mark export class A { @mark accessor b = 1; @mark c() {} } report([A.name, new A().b]);`,
    },
    [
      ["accessor", "b"],
      ["method", "c"],
      ["class", "A"],
      ["A", 1],
    ],
  ],
  [
    "JSX with an import source",
    {
      ...tsconfig({ jsx: "react-jsx", jsxImportSource: "view" }),
      ...installed("view", {}, { "jsx-runtime.js": "exports.jsx = (tag, { children }) => [tag, children];" }),
      "jobs/a.ts": 'import a from "../a.js"; import b from "../b"; report([a, b]);',
      "a.tsx": 'export default <b>{"a" as string}</b>;',
      "b.jsx": "export default <i>b</i>;",
    },
    [
      [
        ["b", "a"],
        ["i", "b"],
      ],
    ],
  ],
  [
    "JSX with a factory",
    {
      ...tsconfig({ jsx: "react", jsxFactory: "h" }),
      "jobs/a.ts": 'import "../a";',
      "a.tsx": 'import { h } from "./h"; report(<p />);',
      "h.ts": "export const h = (tag) => tag;",
    },
    ["p"],
  ],
  [
    "packages as a CommonJS project's compiler imports them",
    {
      ...COMMON_JS,
      ...OPAQUE,
      ...MARKED,
      ...DUAL,
      "jobs/a.ts": `import f, { a } from "opaque"; import * as all from "opaque"; import marked from "marked";
      import { build } from "dual"; report([f(), a, all.a, all(), marked, build]);`,
    },
    [["called", 1, 1, "called", "inner", "require"]],
  ],
  [
    "an unused import under verbatimModuleSyntax",
    {
      ...tsconfig({ verbatimModuleSyntax: true }),
      "jobs/a.ts": 'import { b } from "../b"; import type { C } from "../c";',
      "b.ts": 'export const b = report("b");',
      "c.ts": 'report("c");',
    },
    ["b"],
  ],
  [
    "a package that imports Stepwell, in a project that has another copy",
    {
      ...installed("stepwell", {}, { "index.js": "exports.defineJob = 'other';" }),
      ...installed("shared", { type: "module" }, { "index.js": 'export { defineJob } from "stepwell";' }),
      "jobs/a.ts": `import { defineJob } from "stepwell"; import * as shared from "shared";
      report([typeof defineJob, shared.defineJob === defineJob, Object.keys(await import("stepwell/client")).length > 0]);`,
    },
    [["function", true, true]],
  ],
];

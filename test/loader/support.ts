/** The source of a job type. */
export const job = (name, more = "") => `{ name: "${name}", ${more} *run() { return "${name}"; } }`;

/** What is wrong, the files of the jobs folder, and the message that points at the place. */
export const INVALID_MODULES = [
  ["a syntax error", { "bad.ts": "const a = 1;\n\nconst b = ;" }, /bad\.ts:3:\d+: .*Unexpected token/],
  [
    "an error at its top level",
    { "bad.ts": "type A = 1;\n\nnull!.x;" },
    /bad\.ts:3:\d+: Cannot read properties of null/,
  ],
  [
    "an error in plain JavaScript",
    { "bad.mjs": "\nthrow new Error('no config');" },
    /bad\.mjs:2:\d+: no config/,
  ],
  ["a syntax error in plain JavaScript", { "bad.mjs": "\nconst = 1;" }, /bad\.mjs:2:\d+: /],
  [
    "an import that is missing",
    { "bad.ts": "\nimport 'left-out';" },
    /bad\.ts:2:\d+: Cannot find module 'left-out'/,
  ],
  [
    "an error in a helper",
    { "a.ts": "import './_b.js';", "_b.ts": "\n\nthrow new Error('b');" },
    /a\.ts, at .*_b\.ts:3:\d+: b/,
  ],
  [
    "a bad limit",
    { "bad.ts": `export default ${job("x", "concurrency: -1,")}` },
    /`x` in .*bad\.ts: `concurrency`: must be 1 or more/,
  ],
  ["an async run", { "bad.ts": 'export default { name: "x", async run() {} }' }, /bad\.ts: `run`: is async/],
  [
    "a twin",
    { "a.ts": `export default ${job("x")}`, "b.ts": `export default ${job("x")}` },
    /defined twice, in .*a\.ts and in .*b\.ts/,
  ],
];

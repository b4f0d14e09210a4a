import { expect, test } from "vitest";
import { importFaults } from "../../scripts/import-rules.mjs";

const faultsOf = (files) => importFaults(new Map(Object.entries(files)));

test.each([
  'import { a } from "../engine/a.js";',
  'import type { A } from "../engine/a.js";',
  'import "../engine/a.js";',
  'export * from "../engine/a.js";',
  'export type { A } from "../engine/a.js";',
  'const load = () => import("../engine/a.js");',
  'type A = import("../engine/a.js").A;',
])("%s is allowed from above, and refused from below and from the same row", (text) => {
  const files = ["service", "runner", "model"].map((folder) => [`src/${folder}/b.ts`, text]);
  expect(faultsOf({ "src/engine/a.ts": "", ...Object.fromEntries(files) })).toEqual([
    "src/runner/b.ts: runner may not import src/engine/a.ts",
    "src/model/b.ts: model may not import src/engine/a.ts",
  ]);
});

test.each(["routes/a", "src/engine/a", "src/service/a"])(
  "the server may not import even a type of %s",
  (path) => {
    const files = { [`${path}.ts`]: "", "src/server/b.ts": `import type { A } from "../../${path}.js";` };
    expect(faultsOf(files)).toEqual([`src/server/b.ts: server may not import ${path}.ts`]);
  },
);

test("the client may import the model's types, and none of its code", () => {
  const files = {
    "src/model/a.ts": "",
    "src/client/types.ts": 'import type { A } from "../model/a.js";',
    "src/client/code.ts": 'import { type A } from "../model/a.js";',
  };
  expect(faultsOf(files)).toEqual(["src/client/code.ts: client may not import src/model/a.ts"]);
});

test("a circle of type-only imports may have four files, and not five", () => {
  const circle = (size) =>
    Object.fromEntries(
      Array.from({ length: size }, (_, n) => [
        `src/model/${n}.ts`,
        `import type { A } from "./${(n + 1) % size}.js";`,
      ]),
    );
  expect(faultsOf(circle(4))).toEqual([]);
  expect(faultsOf(circle(5))).toEqual([expect.stringMatching(/^5 files import each other/)]);
});

test("a new folder must be given a layer", () => {
  expect(faultsOf({ "src/novel/a.ts": "" })).toEqual([expect.stringContaining('"novel" is in no layer')]);
});

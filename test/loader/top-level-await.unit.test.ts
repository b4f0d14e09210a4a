import { expect, test } from "vitest";
import { hasTopLevelAwait } from "#src/loader/compiler/top-level-await.js";

const WITHOUT = [
  "async function f({ a }, b) { if (a) { await a; } await b; }",
  "const f = async (a) => await a",
  "class A { async b() { for await (const c of d); } }",
  "f(async () => (g(), await h), 1)",
  "// await\n/* await { */",
  `"await {", 'await \\' ('`,
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text
  "`await ${`await ${{}} \\` await`} {`",
  "a = /await [/{'\"`]/, b = c / d",
  "a.await({ await: 1 }, awaited)",
];

test.each(WITHOUT)("%j has no top-level await, and hides none that follows", (code) => {
  expect(hasTopLevelAwait(code)).toBe(false);
  expect(hasTopLevelAwait(`${code}\nawait a`)).toBe(true);
  expect(hasTopLevelAwait(`${code};if(a){await a}`)).toBe(true);
});

// biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text
test.each(["for await (const a of b);", "f(async () => 1, await a)", "`${await a}`", "a = { b: await c }"])(
  "%j has one",
  (code) => expect(hasTopLevelAwait(code)).toBe(true),
);

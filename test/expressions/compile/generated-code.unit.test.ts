import { Fn } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { check } from "#src/expressions/check/check.js";
import { generate } from "#src/expressions/compile/compile.js";
import { GLOBALS } from "#src/expressions/sandbox/globals.js";
import { runBody } from "../support/hosts.js";

describe("the generated code", () => {
  it.each([false, true])(
    "holds no name, key, label, string or number of the tree (sandboxed: %s)",
    (sandboxed) => {
      const tree = Fn.parse(`function markA(markB: int, { markC = "markD" }) {
      markE: for (const markF of [\`markG\${markB}\`]) { markC.markH({ markI: 987654 }); continue markE; }
      class markJ extends markC { #markK = /markL/; static markM() { return super.markN; } get markO() { return this.#markK; } }
    }`).toJSON();
      expect(generate(check(tree, { globals: GLOBALS, sandboxed })).code).not.toMatch(/mark|987654/);
    },
  );

  it("copes with long chains of operators, of else-if and of calls", () => {
    const branches = Array.from({ length: 500 }, (_, n) => `if (x === ${n}) return ${n};`);
    expect(runBody(`const x = 499; ${branches.join(" else ")}`)).toBe(499);
    expect(runBody(`return 0${" + 1".repeat(300)};`)).toBe(300);
    expect(runBody(`return "a"${".trim()".repeat(150)};`)).toBe("a");
  });

  it("keeps a lambda's computed keys from reaching a prototype, whatever their annotation says", () => {
    const read = Fn.parse(
      "(key) => { const n: number = key; let i = 0, j = 0; const at = () => [][i]; i = key; [j] = [key]; return [[][n], at(), [][j]]; }",
    ).toLambda();
    expect(read("constructor")).toEqual([undefined, undefined, undefined]);
  });

  it("lets the host call a function that a lambda made", () => {
    expect(Fn.parse("(a) => (b) => a + b").toLambda()(1)(2)).toBe(3);
    expect(Fn.parse("(twice) => twice((n) => n * 3)").toLambda()((f) => f(f(1)))).toBe(9);
  });
});

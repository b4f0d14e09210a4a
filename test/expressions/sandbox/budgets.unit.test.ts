// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are programs
import { describe, expect, it } from "vitest";
import { BudgetError } from "#src/expressions/program/index.js";
import { errorOf, runBody, worldOf } from "../support/hosts.js";

// Forty arrays that would be 2^40 items if they were written out.
const NEST = 'let nest = ["x".repeat(1e4)]; for (let i = 0; i < 40; i++) nest = [nest, nest];';
const BIG = 'const big = "x".repeat(4e6);';

describe("a program that passes a budget", () => {
  it.each([
    ["operations", "while (true) {}"],
    ["operations", "for (;;) job.giveWay();"],
    ["operations", "const list = Array(1e6).fill(0); while (true) list.includes(NaN);"],
    ["operations", `${BIG} while (true) big.includes("y");`],
    ["operations", `${BIG} big.lastIndexOf("x".repeat(2e6) + "y");`],
    ["operations", `${BIG} const other = "x".repeat(4e6); while (big === other) {}`],
    ["operations", `${NEST} const first = nest; { ${NEST} equals(first, nest); }`],
    ["operations", '"\\u0301\\u0316".repeat(5e5).normalize();'],
    ["operations", 'while (true) (1.5).toLocaleString("de", { maximumFractionDigits: 1 });'],
    [
      "operations",
      "const set = new Set(Array(1e5).keys()); for (let n = 0; n < 7e4; n++) set.delete(n); while (true) set.values().next();",
    ],
    [
      "operations",
      'const url = new URL("blob:http://" + "é".repeat(3000)); for (let n = 0; n < 100; n++) url.origin;',
    ],
    ["operations", "const n = 3n ** 10000n, m = 3n ** 5000n; while (true) n % m;"],
    ["operations", '1n < "9".repeat(4e6);'],
    ["operations", "function* g() { while (true) yield; } for (const n of g()) {}"],
    [
      "data",
      `function* g(a) { return [${"a+a,".repeat(1000)}]; } const all = []; for (let n = 0; n < 8000; n++) all.push(g());`,
    ],
    [
      "operations",
      "const e = new Error(); e.message = 3n ** 10000n; for (let n = 0; n < 4000; n++) structuredClone(e);",
    ],
    ["callDepth", "function* g() { yield* g(); } g().next();"],
    [
      "callDepth",
      "function* g(inner) { yield* inner; } let it = []; for (let n = 0; n < 1e3; n++) it = g(it); it.next();",
    ],
    ["jobOperations", "while (true) job.all([() => { for (let i = 0; i < 1e6; i++) {} }]);"],
    ["callDepth", "const f = () => f(); f();"],
    ["callDepth", "const f = () => [1].map(f); f();"],
    ["callDepth", "const f = () => job.all([f(), f()]); f();"],
    ["callDepth", "const o = { toString: () => `${o}` }; String(o);"],
    ["callDepth", "let deep = []; for (let i = 0; i < 1e5; i++) deep = [deep]; JSON.stringify(deep);"],
    ["callDepth", "class A { get a() { return this.a; } } new A().a;"],
    ["callDepth", "class A { a = new A(); } new A();"],
    ["callDepth", "let f = () => 1; for (let i = 0; i < 1e4; i++) f = f.bind(null); f();"],
    ["stringLength", '"x".repeat(1e5).replace(/x/g, "$`");'],
    ["stringLength", "Buffer.alloc(1e9);"],
    ["stringLength", 'new Intl.NumberFormat("en", { maximumSignificantDigits: 1 }).format("1e-99999999");'],
    ["stringLength", 'let s = "x"; while (true) s += s;'],
    ["stringLength", 'let s = "x"; while (true) s = `${s}${s}`;'],
    ["stringLength", 'let s = "x"; while (true) s = s.concat(s);'],
    ["stringLength", '"x".repeat(1e9);'],
    ["stringLength", '"x".padEnd(1e9);'],
    ["stringLength", `${BIG} big.replaceAll("x", big);`],
    ["stringLength", `${BIG} big.replaceAll("x", () => big);`],
    ["stringLength", '"x".repeat(1e5).replaceAll("x", "$`");'],
    ["stringLength", `${BIG} Array(1000).join(big);`],
    ["stringLength", `${BIG} StringOperation.format("{0}".repeat(1000), big);`],
    ["stringLength", `${NEST} nest + "";`],
    ["stringLength", `${NEST} ({})[nest];`],
    ["stringLength", `${NEST} Math.abs(nest);`],
    ["stringLength", `${NEST} JSON.stringify(nest);`],
    ["arrayLength", "Array(1e9);"],
    ["arrayLength", "Array.from({ length: 1e9 });"],
    ["arrayLength", "[].length = 1e9;"],
    ["arrayLength", "[][1e9] = 1;"],
    ["arrayLength", "let list = [1]; while (true) list = list.concat(list);"],
    ["arrayLength", "let list = [1]; while (true) list = [...list, ...list];"],
    ["arrayLength", `${BIG} big.split("");`],
    ["arrayLength", `${NEST} nest.flat(Infinity);`],
    ["data", `${NEST} return nest;`],
    ["data", `${NEST} job.log("", nest);`],
    ["data", `${BIG} for (let i = 0; ; i++) { (big + i)[0]; job.sleep(1); }`],
    ["data", "while (true) { Array(1e6); job.sleep(1); }"],
  ])("fails on %s: %s", (budget, body) => {
    const error = errorOf(() => runBody(body));
    expect(error).toBeInstanceOf(BudgetError);
    expect(error).toMatchObject({ budget, code: "budget_exceeded", line: 2 });
  });

  it.each([
    'while (true) try { "x".repeat(1e9); } catch { job.log("caught"); }',
    'try { "x".repeat(1e9); } finally { job.log("finally"); return 1; }',
    'try { job.all(["x".repeat(1e9)]); } catch { job.log("caught"); }',
    'Promise.allSettled(["x".repeat(1e9)]); job.log("after");',
  ])("runs no more of its code: %s", (body) => {
    const log = [];
    expect(errorOf(() => runBody(body, { log })).budget).toBe("stringLength");
    expect(log).toEqual([]);
  });

  it("is ended sooner where it cannot give way", () => {
    const log = [];
    const error = errorOf(() =>
      runBody("JSON.stringify(1, () => { while (true) (1).toLocaleString(); });", { log }),
    );
    expect([error.budget, log]).toEqual(["operations", []]);
    expect(error.message).toMatch(/where other jobs cannot run/);
  });

  it("is not kept going by steps that fail at once", () => {
    const refusal = new Error("cancelled");
    const sleep = () => {
      throw refusal;
    };
    expect(
      errorOf(() => runBody("while (true) try { job.sleep(1); } catch {}", { steps: { sleep } })).budget,
    ).toBe("operations");
  });

  it("fails alone, and lets other jobs finish first", async () => {
    const order = [];
    const world = await worldOf(
      {
        spin: "function f() { while (true) {} }",
        grow: 'function f() { let s = "x"; while (true) s += s; }',
        good: "function f() { for (let i = 0; i < 1e5; i++) {} return 1; }",
      },
      {},
      (type) => order.push(type),
    );
    const ids = await world.submitAll([{ type: "spin" }, { type: "grow" }, { type: "good" }]);
    const [spin, grow, good] = [await world.job(ids[0]), await world.job(ids[1]), await world.job(ids[2])];
    expect(spin).toMatchObject({
      state: "failed",
      error: { name: "BudgetError", budget: "operations", line: 1 },
    });
    expect(grow).toMatchObject({ state: "failed", error: { budget: "stringLength" } });
    expect(good).toMatchObject({ state: "succeeded", output: 1 });
    expect(order).toEqual(["grow", "good", "spin"]);
  });
});

describe("a program within its budgets", () => {
  it("gets a new count of operations at each step", () => {
    expect(
      runBody(
        "for (let turn = 0; turn < 4; turn++) { for (let i = 0; i < 4e6; i++) {} job.sleep(1); } return 1;",
      ),
    ).toBe(1);
  });

  it("can match 3,000 rows with 3,000 others", () => {
    const body = `const rows = (from) => Array.from({ length: 3000 }, (_, n) => ({ id: from + n })), others = rows(2999);
      return rows(0).filter((row) => others.find((other) => other.id === row.id));`;
    expect(runBody(body)).toEqual([{ id: 2999 }]);
  });

  it("can sort 10,000 strings by localeCompare with options", () => {
    const body = `return Array.from({ length: 1e4 }, (_, n) => "Order number " + ((n * 7919) % 10007))
      .sort((a, b) => a.localeCompare(b, "de", { numeric: true, sensitivity: "base" }));`;
    expect(runBody(body)).toEqual(new Function(body)());
  });

  it("can build a long text piece by piece, and read it so", () => {
    const body = `let text = "", count = 0;
      for (let i = 0; i < 2e5; i++) text += "line\\n";
      for (let i = 0; i < text.length; i++) if (text[i] === "\\n") count++;
      for (let at = text.indexOf("\\n"); at >= 0; at = text.indexOf("\\n", at + 1)) count++;
      return count;`;
    expect(runBody(body)).toBe(4e5);
  });

  it("can recurse to the stated depth through a callback", () => {
    expect(runBody("const f = (n) => (n === 0 ? 0 : 1 + [n - 1].map(f)[0]); return f(490);")).toBe(490);
  });

  it("gives way at the same points in every run, in loops and in callbacks", () => {
    const body = "for (let i = 0; i < 9; i++) { Array(90000).fill(1).forEach((n) => n); job.log(i); }";
    const [first, second] = [[], []];
    for (const log of [first, second]) runBody(body, { log });
    expect(first.filter(([name]) => name === "giveWay").length).toBeGreaterThan(9);
    expect(second).toEqual(first);
  });
});

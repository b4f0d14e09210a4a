import { describe, expect, it } from "vitest";
import { z } from "zod";
import { programFromJson, programFromSource } from "#src/expressions/program/index.js";
import { errorOf, runBody, runNow } from "../support/hosts.js";

const compile = (source) => programFromSource(source, { http: ["get"] });

describe("a refused program", () => {
  it.each([
    ["return 1 +;", "syntax_error", 11, /missing value/],
    ["return totl;", "unknown_name", 8, /Did you mean total\?/],
    ['fetch("x");', "unknown_name", 1, /use http.get/],
    ["setTimeout(() => 1, 5);", "unknown_name", 1, /job.sleep/],
    ['require("fs");', "unknown_name", 1, /Only crypto, url and buffer/],
    ["class A extends Map {}", "unsupported", 17, /Keep one in a field/],
    ["function A() {} new A();", "unsupported", 21, /Write a class/],
    ["function A() {} A.prototype.b = 1;", "unsupported", 19, /methods in a class/],
    ["Date.prototype.toJSON = () => 1;", "unsupported", 1, /another name/],
    ["Object.prototype.x = () => 1;", "unknown_member", 8, /Only Array, Date, Number and String/],
    ["return arguments[0];", "unsupported", 8, /Name the parameters/],
    ["return this.total;", "unsupported", 8, /as a parameter/],
    ["Promise.race([total, job.sleep(1)]);", "unsupported", 15, /inside race/],
    ["$input.all();", "unknown_name", 1, /Make it a parameter/],
    ["function* g() { job.all([yield 1]); }", "unsupported", 26, /in a variable first/],
    ["job.slep(1);", "unknown_member", 5, /It has: all, .*sleep/],
    ["const { all } = job;", "unsupported", 17, /Call it where it is needed/],
    ["const t = job.sleep(1); job.race([t]);", "unsupported", 35, /inside race/],
    ["const k = 1; k = 2;", "type_error", 14, /Declare it with let/],
    ['let n: number = "1";', "type_error", 17, /Convert it/],
    ["try {} catch (e) { var e; }", "syntax_error", 24, /Rename it/],
    ["x; let x;", "unknown_name", 1, /Move the declaration up/],
    [`${"[".repeat(101)}${"]".repeat(101)};`, "too_large", 100, /nested more than 100 deep/],
  ])("is told where and what to write: %s", (line, code, column, advice) => {
    const error = errorOf(() => compile(`function f(total) {\n${line}\n}`));
    expect(error).toMatchObject({ code, line: 2, column });
    expect(error.message).toMatch(advice);
  });

  it.each([
    ["", /no function to run/],
    ["function a() {}\nfunction b() {}", /export default/],
    ['import fs from "fs"; function f() {}', /An import is not supported/],
    [
      "export default defineComponent({ run({ $ }) { $.files.open(); } })",
      /\$.files.open is not supported. Return/,
    ],
    ["function* f() { yield* job.sleep(1); }", /plain function/],
    ["function f(a: strng) {}", /Unknown type "strng"/],
    ["function f(input, job) {}", /`job` is always there/],
    ["function main() {}\nmain();", /would run twice/],
    ["function f(...all) {}", /Take an array/],
    [`function f() {} // ${"x".repeat(256 * 1024)}`, /256 KiB/],
    [`() => ${"(".repeat(20_000)}`, /nested too deeply/],
    [`() => ${"f<(x=".repeat(40)}1${")".repeat(40)}`, /nested too deeply/],
    [
      `type T0 = 1; ${Array.from({ length: 40 }, (_, n) => `type T${n + 1} = [T${n}, T${n}];`).join("")} (a: T40) => a`,
      /type is too large/,
    ],
  ])("is told what is wrong with the whole: %#", (source, message) => {
    expect(errorOf(() => compile(source))).toMatchObject({
      name: "ExpressionError",
      message: expect.stringMatching(message),
    });
  });

  it("is never refused for the type of what has no annotation", () => {
    expect(runBody('let x = 1; x = "2"; const s = "3"; return x * s + "4" * 1;')).toBe(10);
  });
});

describe("a program's text", () => {
  const source = "function f() {\n  return `a\nb`.length + nothing.x;\n}\nconst nothing = { x: 0 };";

  it("reads the same with a byte-order mark and CRLF", () => {
    const saved = `\uFEFF${source.replaceAll("\n", "\r\n")}`;
    expect([compile(saved).source, compile(saved).tree, runNow(saved)]).toEqual([
      source,
      compile(source).tree,
      3,
    ]);
    expect(errorOf(() => compile("\uFEFF() => oops"))).toMatchObject({ line: 1, column: 7 });
  });

  it.each([
    "function (a) { return a; }",
    "(a) => a",
    "const f = (a) => a;",
    "function g() {} function main(a) { return a; }",
  ])("has its function found in %s", (text) => expect(runNow(text, { a: 4 })).toBe(4));

  it("can be given as JSON, whose faults are named by their path or their line", () => {
    const { tree } = compile(source);
    expect(runNow(programFromJson(JSON.parse(JSON.stringify(tree)), {}).source)).toBe(3);
    const returning = (value) => () =>
      programFromJson({ main: { ...tree.main, body: [{ kind: "return", value }] } }, {});
    expect(returning({ kind: "host", value: 1 })).toThrow(/At main.body.0.value.kind/);
    expect(returning({ kind: "name", name: "1; job.log(2)" })).toThrow(/cannot be a name/);
    expect(returning({ kind: "name", name: "lost" })).toThrow(
      /Unknown name "lost".*that line is: return lost;/,
    );
    let deep = { kind: "constant", value: 1 };
    for (let level = 0; level < 50_000; level++) deep = { kind: "array", items: [deep] };
    expect(errorOf(returning(deep)).code).toBe("too_large");
  });
});

describe("a program's input", () => {
  const faults = (source, input) =>
    compile(source)
      .input.safeParse(input)
      .error?.issues.map(({ path }) => path.join(".")) ?? [];
  const source = `interface Base { id: int }
    interface Order extends Base { tags?: string[]; size: "s" | "m"; next?: Order }
    function f(order: Order, anything, when?: Date, limit = 10) {}`;
  const good = { order: { id: 1, size: "s", more: true }, anything: null };

  it("is checked by the parameters' annotations", () => {
    expect(faults(source, { ...good, limit: "any type" })).toEqual([]);
    expect(faults(source, undefined)).toEqual(["order", "anything"]);
    expect(faults(source, { ...good, order: { id: 1.5, size: "l", tags: [1] } })).toEqual([
      "order.id",
      "order.tags.0",
      "order.size",
    ]);
    expect(faults(source, { ...good, typo: 1 })).toEqual([""]);
    expect(compile(source).input.parse({ ...good, when: "2026-01-02" })).toEqual({
      ...good,
      when: new Date("2026-01-02"),
    });
  });

  it("can be taken apart by a lone parameter", () => {
    expect(faults("({ a, b = 1 }: { a: string; b?: int }) => a", { b: "x" })).toEqual(["a", "b"]);
  });

  it("has a JSON Schema that shows constant defaults", () => {
    expect(z.toJSONSchema(compile(source).input, { io: "input" })).toMatchObject({
      required: ["order", "anything"],
      properties: { limit: { default: 10 } },
    });
  });
});

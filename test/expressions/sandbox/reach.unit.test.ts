import { inspect } from "node:util";
import { describe, expect, it } from "vitest";
import { check } from "#src/expressions/check/check.js";
import { compile } from "#src/expressions/compile/compile.js";
import { programGlobals } from "#src/expressions/program/globals.js";
import { startMeter } from "#src/expressions/program/start.js";
import { get, membersOf } from "#src/expressions/sandbox/access.js";
import { Box, Callable, CLASS, Cursor } from "#src/expressions/sandbox/values.js";
import { parse } from "#src/expressions/text/parse.js";
import { errorOf, runBody, runNow, worldOf } from "../support/hosts.js";

const VALUES = `[{}, [], "", 1, true, () => 1, Math, JSON, Object, Array, Error, new Error("e"), new Map(), new Set(),
  new Date(0), [].keys(), [].map, "".trim, job.sleep, db, db.read, db.read.with({}), (() => 1).bind(null),
  Own, Derived, new Own(), new Derived(), Failure, new Failure(), { get a() { return 1; } }, Promise.resolve, Object(1),
  RegExp, /a/, /a/.exec, /(?<a>a)/d.exec("a"), /(?<a>a)/.exec("a").groups, "a".matchAll(/a/g), WeakMap, new WeakMap(),
  URL, new URL("a:b"), new URL("a:b").searchParams, URLSearchParams, new URLSearchParams().keys(), require("url"),
  Buffer, Buffer.from("a"), Uint8Array, new Uint8Array(1), Buffer.from("a").buffer, new TextEncoder(), new TextDecoder(),
  crypto, crypto.subtle, crypto.createHash("md5"), crypto.subtle.digest("SHA-1", Buffer.from("")),
  crypto.subtle.importKey("raw", Buffer.from("k"), { name: "HMAC", hash: "SHA-256" }),
  Intl, Intl.Collator, new Intl.NumberFormat(), new Intl.NumberFormat().format, new Intl.Collator().resolvedOptions(),
  new Intl.NumberFormat().formatToParts(1), Object.prototype.toString, function* () {}, (function* () {})(), (function* () { yield 1; })().next(),
  1n, BigInt, BigInt.asIntN, 1n.toString]`;
const CLASSES = "class Own { #a; m() {} } class Derived extends Own {} class Failure extends Error {}";
const KEYS = `["constructor", "__proto__", "prototype", "__defineGetter__", "__lookupGetter__", "call", "apply", "bind",
  "caller", "traits", "traitsOf", "steps", "kind", "state", "raise", "body", "parent", ["constructor"], { toString: () => "constructor" }]`;
const services = { db: { read: () => null } };

describe("a program", () => {
  it.each([
    "globalThis",
    "process",
    "require",
    "eval",
    "Function",
    "Reflect",
    "fetch",
    "c",
    "a",
    "k0",
    "runtime",
    "get",
  ])("cannot name %s", (name) => expect(errorOf(() => runBody(`return ${name};`)).code).toBe("unknown_name"));

  it.each([
    "[].constructor",
    '""["constructor"]',
    "({}).__proto__",
    "({ __proto__: [] })",
    "Object.prototype",
    "Object.getPrototypeOf({})",
    "this",
  ])("is refused for %s", (expression) =>
    expect(errorOf(() => runBody(`return ${expression};`))).toMatchObject({
      name: "ExpressionError",
      line: 2,
    }),
  );

  it("finds nothing of a prototype under a computed key, on any kind of value", () => {
    const found = runBody(
      `${CLASSES} const found = [];
      for (const value of ${VALUES}) for (const key of ${KEYS}) {
        const { [key]: taken } = value;
        found.push(value[key], value?.[key], taken);
      }
      return found.map((each) => typeof each);`,
      { services },
    );
    expect(new Set(found)).toEqual(new Set(["undefined"]));
  });

  it("finds only its own bytes behind any bytes, and none of Node's pool", () => {
    const sizes = runBody(`const a = Buffer.from("abc");
      return [a, a.subarray(1), Buffer.from(a), Buffer.from([1, 2, 3]), Buffer.concat([a]), Buffer.alloc(3, "a"), a.map((n) => n),
        new TextEncoder().encode("abc"), structuredClone(a), crypto.createHash("md5").digest()].map((bytes) => bytes.buffer.byteLength);`);
    expect(sizes).toEqual([...Array(9).fill(3), 16]);
  });

  it("finds nothing of a prototype through super, or in what a constructor is given for this", () => {
    const found = runBody(`class A { m(key) { return super[key]; } static m(key) { return super[key]; } }
      class B extends Error { m(key) { return super[key]; } static m(key) { return super[key]; } }
      return ${KEYS}.flatMap((key) => [A, B, new A(), new B()].map((value) => typeof value.m(key)));`);
    expect(new Set(found)).toEqual(new Set(["undefined"]));
  });

  it("holds no native function, object or prototype in any value that it can reach", () => {
    const keys = new Set(["length", "name", "message", "stack", "groups", "indices", "0", "m", "a"]);
    const seen = new Set();
    const visit = (value, depth) => {
      expect(typeof value).not.toBe("function");
      if (Object(value) !== value || seen.has(value)) return;
      seen.add(value);
      const isOurs = [Box, Callable, Cursor].some((kind) => value instanceof kind) || CLASS in value;
      const isData =
        value instanceof Error ||
        [Object, Array, Map, Set, Date, undefined].includes(Object.getPrototypeOf(value)?.constructor);
      expect(isOurs || isData, inspect(value)).toBe(true);
      expect(
        Object.hasOwn(value, "constructor") || (Object.hasOwn(value, CLASS) && !(value instanceof Callable)),
      ).toBe(false);
      for (const key of depth < 3
        ? [...keys, ...Object.keys(value), ...(membersOf(value)?.keys() ?? [])]
        : [])
        visit(get(meter, value, key), depth + 1);
    };
    // Compiled as a program is, but with nothing to copy its result.
    const checked = check(parse(`() => { ${CLASSES} return ${VALUES}; }`), {
      globals: programGlobals({ db: ["read"] }),
      sandboxed: true,
    });
    const meter = startMeter({ giveWay: () => [] }, checked);
    visit(compile(checked)(meter, undefined, []).next().value, 0);
    expect(seen.size).toBeGreaterThan(300);
  });

  it("changes no prototype by a class's member named __proto__", () => {
    const body = `const key = "__proto" + "__";
      class A { [key] = { polluted: 1 }; static [key] = { polluted: 1 }; } class B { [key]() {} }
      const b = new B(); b[key] = { polluted: 1 };
      return [new A().polluted, A.polluted, b.polluted, /(?<__proto__>a)/.exec("a").groups[key]];`;
    expect(runBody(body)).toEqual([undefined, undefined, undefined, "a"]);
  });

  it("changes no prototype by writing __proto__, in any way that there is to write", () => {
    const results = runBody(`const key = "__proto" + "__", evil = { polluted: true }, written = {};
      written[key] = evil;
      const parsed = JSON.parse('{"__proto__": {"polluted": true}}');
      return [written, { [key]: evil }, { ...parsed }, Object.assign({}, parsed), Object.fromEntries([[key, evil]]),
        structuredClone(parsed), Object.groupBy([1], () => key)];`);
    for (const result of results) {
      expect(Object.getPrototypeOf(result)).toBe(Object.prototype);
      expect(Object.keys(result)).toEqual(["__proto__"]);
    }
    expect({}.polluted).toBeUndefined();
  });

  it("cannot leave anything on a built-in for another job to find", () => {
    for (const target of [
      "Math",
      "RegExp",
      "URL",
      "BigInt",
      "Buffer",
      "crypto",
      "crypto.subtle",
      "Intl",
      "Intl.Collator",
      "/a/.exec",
      "Object.prototype.toString",
      "[].map",
      "Error",
      "db",
      "db.read",
      "job.sleep",
    ]) {
      for (const write of [
        "target.note = 1",
        "Object.assign(target, { note: 1 })",
        "delete target.floor",
        'Object.defineProperty(target, "note", { value: 1 })',
        "class A { constructor() { return target; } } new (class extends A { note = 1; })()",
      ]) {
        expect(errorOf(() => runBody(`const target = ${target}; ${write};`, { services })).name).toBe(
          "TypeError",
        );
      }
    }
  });

  it("sees no match of another job's", () => {
    expect(runBody('/(secret)/.test("secret"); return RegExp.$1;')).toBe("secret");
    expect(runBody("return [RegExp.$1, RegExp.lastMatch];")).toEqual(["", ""]);
  });

  it("adds methods to a built-in for itself alone", () => {
    const body = `const before = [typeof [].mine, " a".trim()];
      Array.prototype.mine = function () { return this; };
      String.prototype.trim = () => "mine";
      return [...before, ...${KEYS}.map((key) => typeof Array.prototype.mine()[key]).filter((type) => type !== "undefined")];`;
    expect([runBody(body), runBody(body)]).toEqual(Array(2).fill(["undefined", "a"]));
    expect("mine" in []).toBe(false);
  });

  it("cannot leave a mark on what stands for a prototype", async () => {
    const world = await worldOf({
      mark: `function f() {
        Array.prototype.self = function () { return this; };
        const shared = Array.prototype.self();
        const before = Object.isFrozen(shared);
        Object.freeze(shared);
        return before === Object.isFrozen(shared);
      }`,
    });
    const id = await world.submit("mark");
    await world.advance("1s");
    expect((await world.job(id)).output).toBe(true);
  });

  it("cannot run a step on another branch's meter by moving a generator", () => {
    const resume = (line, next) =>
      runBody(`function* g() { ${line} } const it = g(); it.next(); return job.all([() => ${next}]);`);
    const inToJson = "JSON.stringify({ toJSON: () => it.next(5) })";
    for (const line of ["job.sleep(yield);", "job.sleep(yield* [1]);"])
      expect(errorOf(() => resume(line, inToJson)).message).toMatch(/yield inside an expression/);
    const plain = "const ms = yield; job.sleep(ms); return ms;";
    expect(errorOf(() => resume(plain, inToJson)).message).toMatch(/A step cannot run inside/);
    expect(resume(plain, "it.next(5)")).toEqual([{ value: 5, done: true }]);
  });

  it("starts each job with its own top-level variables and constants", async () => {
    const world = await worldOf({
      keep: "const seen = []; function f(secret) { seen.push(secret); job.sleep(5); return seen; }",
    });
    const ids = [await world.submit("keep", { secret: "a" }), await world.submit("keep", { secret: "b" })];
    await world.advance("1s");
    expect([(await world.job(ids[0])).output, (await world.job(ids[1])).output]).toEqual([["a"], ["b"]]);
  });

  it("shares no object with the host, in either direction", () => {
    const [kept, input, sent] = [{ list: [1] }, { own: [1] }, []];
    const services = { db: { read: () => kept, write: (value) => void sent.push(value) } };
    runNow("function f(own) { db.read().list.push(2); db.write(own); own.push(2); }", input, { services });
    expect([kept, input, sent]).toEqual([{ list: [1] }, { own: [1] }, [[1]]]);
  });

  it("gets only data from a service, and no stack from an error", () => {
    class Row {
      id = 1n;
      run = () => process;
      get secret() {
        return "hidden";
      }
    }
    const fail = () => {
      throw Object.assign(new Error("no"), { code: "E_DB", retry: () => process });
    };
    const body = `const row = db.read();
      try { db.fail(); } catch (error) { return [row.id, row.run, row.secret, error.code, error.retry, error.stack]; }`;
    const result = runBody(body, { services: { db: { read: () => new Row(), fail } } });
    expect(result).toEqual(["1", undefined, undefined, "E_DB", undefined, "Error: no"]);
  });

  it("calls no method of a service that it was not given", () => {
    expect(errorOf(() => runBody("db.drop();", { services })).message).toMatch(
      /db has no "drop". It has: read/,
    );
    expect(errorOf(() => runBody('db["dr" + "op"]();', { services })).message).toBe(
      "db[…] is not a function",
    );
  });

  it.each([
    "return () => 1;",
    "db.read({ callback() {} });",
    'return crypto.createHash("md5");',
    "return class {};",
    "return (function* () {})();",
    "const loop = []; loop.push(loop); return loop;",
  ])("hands out nothing but data: %s", (body) =>
    expect(errorOf(() => runBody(body, { services })).name).toBe("TypeError"),
  );
});

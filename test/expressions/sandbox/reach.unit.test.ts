import { describe, expect, it } from "vitest";
import { errorOf, runBody, runNow, worldOf } from "../support/hosts.js";

const VALUES = `[{}, [], "", 1, true, () => 1, Math, JSON, Object, Array, Error, new Error("e"), new Map(), new Set(),
  new Date(0), [].keys(), [].map, "".trim, job.sleep, db, db.read]`;
const KEYS = `["constructor", "__proto__", "prototype", "__defineGetter__", "__lookupGetter__", "call", "apply", "bind",
  "caller", "traits", "steps", ["constructor"], { toString: () => "constructor" }]`;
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
      `const found = [];
      for (const value of ${VALUES}) for (const key of ${KEYS}) {
        const { [key]: taken } = value;
        found.push(value[key], value?.[key], taken);
      }
      return found.map((each) => typeof each);`,
      { services },
    );
    expect(new Set(found)).toEqual(new Set(["undefined"]));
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
    for (const target of ["Math", "[].map", "Error", "db", "db.read", "job.sleep"]) {
      for (const write of ["target.note = 1", "Object.assign(target, { note: 1 })", "delete target.floor"]) {
        expect(errorOf(() => runBody(`const target = ${target}; ${write};`, { services })).name).toBe(
          "TypeError",
        );
      }
    }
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
    "const loop = []; loop.push(loop); return loop;",
  ])("hands out nothing but data: %s", (body) =>
    expect(errorOf(() => runBody(body, { services })).name).toBe("TypeError"),
  );
});

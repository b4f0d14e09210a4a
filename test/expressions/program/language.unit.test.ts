// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are programs
import { Fn, Operation } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { errorOf, runBody, runNow, worldOf } from "../support/hosts.js";
import { FIXED, outputOnV8 } from "../support/v8.js";

const FAIL = 'const fail = async (n) => { if (n % 2) throw new RangeError("odd " + n); return n; };';
const HEX =
  "const hex = (bytes) => Array.from(new Uint8Array(bytes), (n) => n.toString(16).padStart(2, '0')).join('');";

const BODIES = {
  classes: [
    "class A { constructor(private x: number, readonly y = 2) {} sum() { return this.x + this.y; } } class B extends A { z = this.y; constructor(public w) { super(w); } } return [new B(1), new B(3).sum()];",
    "abstract class A { abstract f(): number; declare g: string; static #n = 0; static next() { return ++A.#n; } } return [A.next(), A.next(), Object.keys(A)];",
    'class E extends TypeError { constructor(m, options) { super(m, options); Object.setPrototypeOf(this, E.prototype); } } const e = new E("m", { cause: 1 }); return [e instanceof E, e instanceof Error, e.name, e.cause, `${e}`];',
    'class E extends Error { get name() { return "Mine"; } get message() { return "own"; } toString() { return `<${super.toString()}>`; } } return String(new E());',
    "class T { at = Date.now(); get age() { return Date.now() - this.at; } set seen(v) { this.at = Math.random() + v; } } const t = new T(); const { age } = { age: t.age }; t.seen = 1; return [age, t];",
    "class M { constructor(n) { this.n = n; } toJSON() { return `$${this.n}`; } static of(n) { return new this(n); } copy() { return new this.constructor(this.n); } } return { price: M.of(2).copy() };",
    "const Mixin = (Base) => class extends Base { b() { return super.a() + 1; } }; return new (Mixin(class { a() { return 1; } }))().b();",
    "class F { #n = 0; n = 0; up() { return ++this.#n; } } const f = Object.freeze(new F()); try { f.n = 1; } catch (e) { return [f.up(), e.name]; }",
    "const o = { n: 1, get twice() { return this.n * 2; }, set twice(v) { this.n = v / 2; }, ...{ k: 1 }, add(m) { return [m].map(function (x) { return x + this.n; }, this); } }; o.twice = 8; return [o.add(1), { ...o, add: 0 }];",
    'function memo() { return ++memo.calls; } memo.calls = 0; memo(); const o = Object.defineProperty({}, "a", { get: memo, enumerable: true }); return [o.a, o];',
    'enum A { X, Y = 5, Z } const enum B { P = "p" } enum C { R = 1 << 1, W = 4, RW = R | W, Next } return [A, B.P, C, A[5]];',
    'const E = class extends Error { name = this.constructor.name; }; let B; B = class {}; const o = { C: class {}, D: class Own {} }; return [`${new E("m")}`, B.name, o.C.name, o.D.name, [class {}][0].name];',
    "class A { constructor() { Object.freeze(this); } } class B extends A { #n = 1; up() { return ++this.#n; } } const make = () => class { #n; static has(o) { return #n in o; } }, C = make(); return [new B().up(), C.has(new C()), make().has(new C())];",
    'class A { get length() { return 2; } get a() { return 1; } } return [Array.from(new A()), JSON.stringify(new A(), ["a"])];',
  ],
  bytes: [
    'return [Buffer.alloc(4, "ff", "hex"), Buffer.alloc(3, Buffer.from([1, 2])), Buffer.alloc(2, ""), Buffer.alloc(3).fill("ab", "hex"), Buffer.alloc(3).fill("ab", 1, "hex"), Buffer.alloc(4).fill("ab", 1, 3), Buffer.alloc(3).fill(Buffer.from([1, 2]), 1), Buffer.from("a", null)];',
    'const b = Buffer.from([97, 255]); return [b.indexOf("ff", 0, "hex"), b.includes("ff", "hex"), b.compare(Buffer.from([0, 97, 255]), 1), b.compare(Buffer.from([255]), 0, 1, 1)];',
    'const u = new TextEncoder().encode("hello"), part = u.subarray(1, 3); new Uint8Array(u.buffer, 1, 1)[0] = 97; return [new TextDecoder().decode(u.buffer), `${Buffer.from(part.buffer, part.byteOffset, part.length)}`, [...new Uint8Array(u.buffer.slice(3))]];',
    "try { new Uint8Array(new Uint8Array(2).buffer, 1, 2); } catch (e) { return e.name; }",
    "const u = new Uint8Array([7, 8]), seen = []; for (const i in u) seen.push(u[i]); return [seen, Object.entries(u), { ...u }, 1 in u, 2 in u, Object.prototype.toString.call(Buffer.alloc(0))];",
    'const u = new Uint8Array("3"), seen = []; u.forEach((n, i, all) => { seen.push(n); all[i + 1] = n + 1; }); return [seen, u.reduce((sum, n, i) => sum + n * i), [...Uint8Array.from({ length: 2 }, (_, i) => i)]];',
    'return [Array.prototype.map.call(new Uint8Array([1, 255]), (n) => n.toString(16)), Array.prototype.slice.call("a😀", 1).length, Array.prototype.join.call({ length: 1, 0: "a" }), Array.prototype.slice.call(new Set([1])), Array.apply(null, { length: 2 })];',
    'return [crypto.createHmac("sha256", "6162", { encoding: "hex" }).update("a").digest("hex"), crypto.createHash("md5").digest("buffer")];',
  ],
  patterns: [
    'const r = /a/; return [RegExp(r) === r, new RegExp(r) === r, ...["includes", "startsWith", "endsWith"].map((name) => { try { return "/a/"[name](r); } catch (e) { return e.name; } })];',
  ],
  holes: [
    'const a = [, , "x", , ...[1], ,]; let n = 0; a.forEach(() => n++); return [a, a.length, n, 0 in a, Object.keys(a), a.map(() => 1), a.flat(), a.filter(() => true), a.indexOf(undefined), a.join(), 0 in [...a], [,].length, [3, , 1].sort(), a.reduce((x, y) => x + y), await Promise.all([, 1])];',
  ],
  "the latest match": [
    'const seen = [], note = () => seen.push([RegExp.$1, RegExp.$2, RegExp.$9, RegExp.lastMatch]); /(a)(x)?/.test("ba"); note(); /(z)/.test("a"); note(); "a1b2".match(/(\\d)/g); note(); "a-b".split(/(-)/); note(); "q".search(/(q)/); const all = "c3d4".matchAll(/(\\w)(\\d)/g); note(); for (const m of all) note(); return [seen, "a1b2".replace(/(\\d)/g, () => RegExp.$1), "a1".replace(/(\\d)/, () => RegExp.$1 + 0)];',
  ],
  "added methods": [
    'Date.prototype.addDays = function (n) { const d = new Date(this.valueOf()); d.setUTCDate(d.getUTCDate() + n); return d; }; String.prototype.first = function () { return this[0]; }; Number.prototype.pad = function (n) { return String(this).padStart(n, "0"); }; const s: string = "ab"; return [new Date(0).addDays(2), s.first(), (7).pad(3), typeof [].first, typeof {}.first, String.prototype.first.call("z"), s["fir" + "st"]()];',
    'const before = typeof [].last; if (!Array.prototype.last) Array.prototype.last = function () { return this.at(-1); }; Array.prototype.includes = Array.prototype.includes || (() => 0); const trim = String.prototype.trim; String.prototype.trim = function () { return `<${trim.call(this)}>`; }; const keys = []; for (const key in [5]) keys.push(key); return [before, [1, 2].last(), [1].includes(1), " a ".trim(), keys, "last" in [], Object.keys([5])];',
  ],
  bigints: [
    'let n: bigint = 0xffn; const o = { k: 1n }; const all = [(BigInt("1175928471234567890") >> 22n) + 1_000n, n++, --n, o.k++, (o.k *= 3n), -n, ~n, 7n / 2n, -7n % 2n, 2n ** 100n, (-1n) ** 99999n, 1n << 70n, 6n & 3n, 6n | 1n, 6n ^ 2n, BigInt(true), BigInt.asIntN(8, 255n), BigInt.asUintN(8, -1n), 1n + { valueOf: () => 2n }]; console.log(o); return [all.map(String), typeof n, Number(n), `${n}`, n + "", n.toString(16), (10n ** 20n).toLocaleString("de"), new Intl.NumberFormat("en").format(10n ** 20n), [5, 6][1n], [10n, 9n].sort().join(), n.constructor === BigInt];',
    'const big = 2n ** 53n + 1n; return [big > 2 ** 53, big == 2 ** 53, 1n == 1, 1n === 1, 1n == "1", big > "9007199254740992", 1n < "x", 1n > null, 1n > undefined, !0n, [1n].includes(1n), new Set([1n, 1n, 1]).size, Object.is(1n, 1n), JSON.stringify([1n], (k, v) => (typeof v === "bigint" ? `${v}` : v))];',
    'return [() => 1n + 1, () => 1n * "2", () => +1n, () => 1n >>> 0n, () => 1n / 0n, () => 2n ** -1n, () => Math.abs(1n), () => new Date(1n), () => BigInt(1.5), () => BigInt("x"), () => BigInt(), () => JSON.stringify(1n), () => isNaN(1n), () => 1n << 10n ** 12n, () => 3n ** 10n ** 12n].map((f) => { try { return f(); } catch (e) { return e.name; } });',
  ],
  generators: [
    'function* from(n: number): Generator<number> { while (true) yield n++; } function* take(g, n) { for (const x of g) { if (n-- <= 0) return; yield x; } } const [a, , b] = from(1); class T { *all() { yield* [1, 2]; yield* "ab"; yield this.n; } n = 3; } const o = { *g() { yield ["k", Date.now()]; } }; return [a, b, [...take(from(5), 2)], Array.from(new T().all()), [...new Set(take(from(0), 2))], Math.max(...take(from(0), 3)), [...o.g()], `${from(0)}`, JSON.stringify(from(0))];',
    'const log = []; function* g(a = log.push("bound")) { log.push("started"); try { log.push(yield 1, yield); } catch (e) { yield `caught ${e}`; } finally { yield "last"; } return "end"; } const [a, b, c, d] = [g(), g(), g(), g()]; log.push("made"); const results = [a.next(0), a.next("x"), a.next("y"), a.next(), a.next(), b.next(), b.throw("e"), c.next(), c.return(7), c.next(), d.return(1), d.next()]; try { d.throw(5); } catch (e) { log.push(e); } return [results, log];',
    'const log = []; function* inner() { try { log.push(yield 1); yield 2; } catch (e) { log.push(e); } finally { log.push(Math.random()); } return "r"; } function* outer() { log.push(yield* inner()); yield 3; } const g = outer(); log.push(g.next(), g.next("s"), g.throw("t")); rows: for (const n of [1, 2]) for (const m of outer()) { if (n === 1) continue rows; break rows; } try { for (const m of outer()) throw "out"; } catch (e) { log.push(e); } const self = (function* () { yield self.next(); })(); try { self.next(); } catch (e) { log.push(e.name); } return log;',
    'async function* pages() { for (let n = 0; n < 2; n++) yield await Promise.resolve(n); throw new Error("no"); } const seen = []; try { for await (const n of pages()) seen.push(n); } catch (e) { seen.push(e.message); } const g = pages(); await g.next(); await g.next(); const p = g.next(); return [seen, await p.catch((e) => e.message)];',
  ],
  arguments: [
    "function sum(a, b = arguments.length) { const rest = () => Array.prototype.slice.call(arguments, 1); return [a, b, arguments[0], rest(), [...arguments], (function () { return arguments.length; })()]; } class A { constructor() { this.n = arguments.length; } m() { return Array.from(arguments); } } class B extends A { constructor() { super(...arguments); } } const pass = function () { return sum.apply(null, arguments); }; return [sum(1), pass(1, 2, 3), new B(1, 2), new A().m(4)];",
  ],
  promises: [
    `${FAIL} const ps = [1, 2, 3].map(fail); return (await Promise.allSettled(ps)).map((r) => r.value ?? r.reason.message);`,
    `${FAIL} const p = fail(1); const log = ["after"]; try { await p; } catch (e) { log.push(e.message); } return log;`,
    `${FAIL} const ps = [fail(2), fail(3), fail(5)]; try { await Promise.all(ps); } catch (e) { return e.message; }`,
    `${FAIL} const log = []; return [await fail(2).then((n) => fail(n + 1)).then(() => 0).catch((e) => e.message).finally(() => log.push(1)), log];`,
    `${FAIL} const f = async () => { try { return fail(1); } catch { return "caught"; } }; return f().catch(() => "passed on");`,
    `${FAIL} return [await Promise.any([fail(1), fail(2)]), await Promise.any([fail(1)]).catch((e) => [e.name, e.errors.length])];`,
    `${FAIL} const out = []; try { for await (const n of [fail(2), fail(1)]) out.push(n); } catch { out.push("stop"); } return out;`,
    'const wait = (ms, v) => new Promise((resolve) => setTimeout(resolve, ms, v)); return [await wait(5, "a"), await Promise.reject(1).catch((e) => e), await new Promise((_, no) => no(2)).then(null, (e) => e)];',
    "let n = 0; return new Promise((resolve, reject) => { const t = setTimeout(reject, 1); clearTimeout(t); const poll = () => (++n > 2 ? resolve(n) : setTimeout(poll, 10)); poll(); });",
  ],
  "built-ins": [
    'return ["12".toLocaleString(), (5).valueOf(), [1234.5, new Date(0), null].toLocaleString(), Object(null), Object([1]), Object(5) === 5, typeof Object];',
    "const s = { n: 1 }, o = { a: s, b: s, m: new Map([[s, s]]), r: /a/g }; o.self = o; const c = structuredClone(o); return [c.a === c.b, c.a === s, c.self === c, c.m.get(c.a) === c.a, c.r.flags];",
    "try { structuredClone({ f() {} }); } catch (e) { return e.name; }",
    'return [null, [], new Date(0), /a/, 1, () => 1, new Error(""), new Map()].map((v) => [Object.prototype.toString.call(v), v?.constructor.name, v?.constructor === Array]);',
    'return [Object.prototype.hasOwnProperty.call({ a: 1 }, "a"), Math.max.apply(null, [1, 3]), Array.prototype.slice.call([1, 2], 1), ((a, b) => a + b).bind(null, 1)(2)];',
    'const seen = new WeakSet([Math]); return [seen.has(Math), " a ".trimLeft(), "I".toLocaleLowerCase("tr"), new Date(0).toDateString(), unescape(encodeURIComponent("é"))];',
    "const tag = (parts, ...values) => [parts, parts.raw, values]; return [tag`a\\n${1}b`, String.raw`\\d${2}`];",
    'const u = new URL("../b c?x=1&x=2", "https://u:p@Example.com:8080/a/z"); u.searchParams.append("é", "&"); u.port = "443"; u.pathname += "/d"; return [u, u.origin, u.searchParams.getAll("x"), Object.fromEntries(u.searchParams), `${u.searchParams}`, URL.canParse("x")];',
    'const p = new URLSearchParams({ b: 1, a: [1, 2] }); p.sort(); p.set("c", null); const seen = []; p.forEach((v, k) => seen.push(k + v)); try { new URL("nope"); } catch (e) { seen.push(e.name, e.code); } return [seen, p.size, new URLSearchParams([["a", "b"]]).has("a"), new URLSearchParams(p).toString()];',
    'const b = Buffer.from("héllo"); b[0] = 72; return [b, b.length, `${b}`, b.toString("base64"), b.slice(1, 3).toString("hex"), Buffer.concat([b, Buffer.from([33])]).toString(), Buffer.from("6869", "hex").equals(Buffer.from("hi")), Buffer.byteLength("é"), Buffer.isBuffer(b), b.readUInt16BE(0), b.includes("ll"), Buffer.alloc(2, 1)];',
    'const bytes = new TextEncoder().encode("é1"); return [[...bytes], JSON.stringify(bytes), String(bytes), new TextDecoder().decode(bytes.map((n) => n)), btoa(String.fromCharCode(...bytes)), [...Uint8Array.from("ab", (c) => c.charCodeAt(0))], bytes instanceof Uint8Array];',
    'return ["sha256", "md5", "sha512"].map((name) => [crypto.createHash(name).update("a").update("Yg==", "base64").digest("hex"), crypto.createHmac(name, Buffer.from("k")).update("a").digest().toString("base64")]);',
    `${HEX} const data = new TextEncoder().encode("a"); const key = await crypto.subtle.importKey("raw", data, { name: "HMAC", hash: "SHA-256" }, false, ["sign", "verify"]); const mac = await crypto.subtle.sign("HMAC", key, data); return [hex(await crypto.subtle.digest("SHA-256", data)), hex(mac), await crypto.subtle.verify("HMAC", key, mac, data), crypto.randomUUID(), crypto.randomBytes(40).length];`,
    'return [[1e6].map(new Intl.NumberFormat("de", { notation: "compact" }).format), Intl.DateTimeFormat("en", { dateStyle: "long", timeZone: "Asia/Tokyo" }).formatToParts(0), ["a10", "a9"].sort(new Intl.Collator("en", { numeric: true }).compare), new Intl.RelativeTimeFormat("en", { numeric: "auto" }).format(-1, "day"), new Intl.ListFormat("en").format(["a", "b", "c"]), new Intl.PluralRules("en", { type: "ordinal" }).select(2), new Intl.DisplayNames(["en"], { type: "region" }).of("DE")];',
  ],
};

describe.each(Object.entries(BODIES))("%s", (_name, bodies) => {
  it.each(bodies)("are as on V8, and the same tree as text and JSON: %s", async (body) => {
    const source = `export default async function () { ${body} }`;
    const output = runNow(source, {}, { steps: FIXED });
    expect(JSON.parse(JSON.stringify(output))).toEqual(await outputOnV8(source, {}));
    const fn = Fn.parse(source);
    expect(Fn.fromJSON(JSON.stringify(fn)).toJSON()).toStrictEqual(fn.toJSON());
  });
});

describe("a bigint", () => {
  it.each([
    "2n ** 16384n",
    "1n << 16384n",
    "1n >> -99999n",
    "(2n ** 16000n) * (2n ** 16000n)",
    'BigInt("9".repeat(5000))',
    "BigInt.asUintN(1e9, -1n)",
    "new Set([2n ** 64n])",
  ])("has a limit: %s", (code) => expect(errorOf(() => runBody(`return ${code};`)).name).toBe("RangeError"));

  it("leaves a program as text", () =>
    expect(runBody("return { id: 2n ** 64n };")).toEqual({ id: "18446744073709551616" }));

  it("is a constant of the builder's, and works in a lambda", () => {
    expect(Operation.constant(-5n).node).toEqual(Operation.parse("-5n").node);
    expect(Fn.parse("(n) => { n++; return [-n * 2n, ~n, BigInt(3)]; }").toLambda()(1n)).toEqual([
      -4n,
      -3n,
      3n,
    ]);
  });
});

it("the builder makes a generator", () => {
  const body = Fn.create().withBody(Operation.yield(1), Operation.yieldAll(Operation.constant([2])));
  expect(Operation.generator(body).node).toEqual(
    Operation.parse("function* () { yield 1; yield* [2]; }").node,
  );
});

describe("dates", () => {
  function inZone(zone, run) {
    const { TZ } = process.env;
    process.env.TZ = zone;
    try {
      return run();
    } finally {
      if (TZ === undefined) delete process.env.TZ;
      else process.env.TZ = TZ;
    }
  }

  it("are read as V8 reads them in UTC, whatever the machine's zone", () => {
    const days = [
      "2024-01-05",
      "2024/1/5",
      "1/5/2024",
      "Jan 5, 2024",
      "5-Jan-2024",
      "Fri, 05 Jan 2024",
      "2024-01",
      "x",
    ];
    const times = [
      "",
      " 10:00",
      "T10:00",
      "T10:00:00.123",
      " 10:00:00 AM",
      " 1:02 pm",
      " 10:00:00.123456",
      ", 10:00",
    ];
    const zones = [
      "",
      "Z",
      " Z",
      " UTC",
      " GMT+0100",
      "-05:00",
      " -05:00",
      " +0530",
      " +1",
      " EST",
      " (CET)",
      " GMT-5 (x)",
      " ",
    ];
    const texts = days.flatMap((day) => times.flatMap((time) => zones.map((zone) => day + time + zone)));
    const named = (times) => Object.fromEntries(texts.map((text, index) => [text, times[index]]));
    const ours = inZone("Asia/Tokyo", () =>
      runNow("(texts) => texts.map((text) => +new Date(text))", { texts }),
    );
    expect(named(ours)).toEqual(named(inZone("UTC", () => texts.map(Date.parse))));
  });

  it("are written as V8 writes them, with any options", () => {
    const options = [
      {},
      { year: "2-digit" },
      { hour: "numeric" },
      { weekday: "long", minute: "2-digit" },
      { era: "short" },
      { timeZoneName: "short" },
      { hour12: false },
      { dateStyle: "full" },
      { timeStyle: "short" },
    ];
    const body = `return ${JSON.stringify(options)}.flatMap((given) => ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"].flatMap((name) => ["en-US", "ja"].map((locale) => {
      try { return new Date(1.7e12)[name](locale, { timeZone: "UTC", ...given }); } catch (error) { return error.name; }
    })));`;
    expect(runBody(body)).toEqual(new Function(body)());
  });
});

describe("a failed step", () => {
  const services = {
    db: {
      read(n) {
        if (n % 2) throw new Error(`odd ${n}`);
        return n;
      },
    },
  };
  const settle = "return (await Promise.allSettled(ps)).map((r) => r.value ?? r.reason.message);";
  const run = (body) => runNow(`export default async () => { ${body} }`, {}, { services });

  it.each([
    `const ps = [1, 2].map((n) => db.read(n)); ${settle}`,
    `const ps = []; for (const n of [1, 2]) ps.push(db.read(n)); ${settle}`,
    `const read = (n) => db.read(n), a = read(1), ps = [a, read(2)]; ${settle}`,
    "const p = db.read(1); try { await p; } catch (e) { return [e.message, 2]; }",
    "return [await db.read(1).catch((e) => e.message), await db.read(2).then((n) => n)];",
  ])("waits for the await if it is kept as a promise: %s", (body) => expect(run(body)).toEqual(["odd 1", 2]));

  it("is thrown at the call otherwise", () => {
    expect(run('try { const n = db.read(1); return n; } catch { return "caught"; }')).toBe("caught");
  });

  it.each([
    "[1].forEach(async (n) => db.read(n));",
    "const f = async () => db.read(1); f().x;",
    "return [(async () => db.read(1))()];",
  ])("fails the job if nothing handles it: %s", (body) =>
    expect(errorOf(() => run(body))).toMatchObject({ message: "odd 1", line: 1 }),
  );
});

describe("in a job", () => {
  it("a generator runs steps, gives way and moves between branches, across restarts", async () => {
    const world = await worldOf({
      p: `function* slow() { for (let n = 0; ; n++) { job.sleep("1h"); for (let i = 0; i < 1e5; i++) {} yield n; } }
        export default () => {
          const g = slow(), seen = [g.next().value, ...job.all([g.next().value])];
          for (const n of g) return [...seen, n];
        };`,
    });
    const id = await world.submit("p");
    for (let hour = 0; hour < 3; hour++) await world.restart({ downtime: "1h" });
    await world.advance("3h");
    expect((await world.job(id)).output).toEqual([0, 1, 2]);
  });

  it("an instance, a pattern's place and a timer outlast a restart", async () => {
    const world = await worldOf({
      p: `class Late extends Error { name = "Late"; }
        class Reader { #pattern = /\\d+/g; get next() { job.sleep("1h"); return this.#pattern.exec("1 22")[0]; } }
        export default async () => {
          const reader = new Reader(), seen = [reader.next, reader.next];
          try {
            await Promise.race([job.waitForSignal("never"), new Promise((_, no) => setTimeout(() => no(new Late()), 60000))]);
          } catch (error) { return [...seen, error instanceof Late]; }
        };`,
    });
    const id = await world.submit("p");
    for (let hour = 0; hour < 3; hour++) await world.restart({ downtime: "1h" });
    await world.advance("1h");
    expect((await world.job(id)).output).toEqual(["1", "22", true]);
  });

  it("an error of the program's class fails it with its name and fields", async () => {
    const world = await worldOf({
      p: 'class Refused extends Error { name = "Refused"; status = 402; }\nfunction f() { throw new Refused("no"); }',
    });
    expect((await world.run("p")).error).toMatchObject({
      name: "Refused",
      message: "no",
      status: 402,
      line: 2,
    });
  });
});

// Writes random functions of (a, b, c) that always end. Operands are of any kind on purpose: the conversions and
// the errors are where a compiler goes wrong.

import { randomPattern, randomText } from "./random-pattern.js";

const words = (text) => text.split(/\s+/);

const LITERALS = [
  ...words(
    `0 1 2 3 -1 -0 2.5 7 NaN Infinity null undefined true false "" "a" "b" "1" "a,b" "0x1f" "$&" [] ({})`,
  ),
  '" Ab "',
  "[3, 1, 2]",
  '["b", "a"]',
  "[[1], [2, [3]]]",
  '({ a: 1, b: [2], length: 2, 0: "z" })',
  "new Set([1, 2])",
  'new Map([["a", 1]])',
  "Array(2)",
];
const BINARY = words("+ + + - * / % ** & | ^ << >> >>> < <= > >= === !== == != && || ??");
const ASSIGN = words("= = += -= *= %= ||= &&= ??= |=");
const KEYS = words("a b length size");
const ARRAY_METHODS =
  words(`at concat fill flat includes indexOf join lastIndexOf pop push reverse shift slice
  splice toReversed toSpliced unshift with toString`);
const CALLBACK_METHODS = words(
  "map filter forEach find findIndex findLast findLastIndex some every flatMap reduce reduceRight",
);
const STRING_METHODS =
  words(`at charAt charCodeAt codePointAt concat endsWith includes indexOf lastIndexOf replace
  replaceAll slice split startsWith substring substr toLowerCase toUpperCase trim trimEnd trimStart`);
const FUNCTIONS =
  words(`String Number Boolean parseInt parseFloat isNaN isFinite encodeURIComponent Math.max Math.min
  Math.floor Math.round Math.abs Math.sign Number.isInteger Array.isArray Array.of Object.keys Object.values
  Object.entries Object.fromEntries Object.is Object.hasOwn JSON.stringify JSON.parse`);

export function randomSource(random) {
  const pick = (options) => options[Math.floor(random() * options.length)];
  const some = (most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make);
  let names = 0;
  const fresh = () => `n${names++}`;

  function expression(scope, depth) {
    if (depth <= 0 || random() < 0.15) return random() < 0.55 ? pick(scope) : pick(LITERALS);
    const e = () => `(${expression(scope, depth - 1)})`;
    const args = () => some(2, e).join(", ");
    const array = () =>
      pick([`[${args()}, 4]`.replace("[, ", "["), "[5, 1, 5, 2]", `[].concat(${pick(scope)})`]);
    const callback = () => {
      const [x, y] = [fresh(), fresh()];
      return `(${x}, ${y}) => (${expression([...scope, x, x, y], depth - 1)})`;
    };
    const place = () =>
      pick([pick(scope), pick(scope), `box.${pick(["a", "b"])}`, `list[${pick([0, 1, 4])}]`]);
    return pick([
      () => `${e()} ${pick(BINARY)} ${e()}`,
      () => `${e()} ${pick(BINARY)} ${e()}`,
      () => `${pick(["!", "-", "+", "~", "typeof ", "void "])}${e()}`,
      () => `${e()} ? ${e()} : ${e()}`,
      () => `${place()} ${pick(ASSIGN)} ${e()}`,
      () => pick([`${place()}++`, `--${place()}`]),
      () => `\`<\${${e()}}\\\`\${${e()}}>\``,
      () => `[${e()}, ...${random() < 0.8 ? array() : e()}]`,
      () => `{ a: ${e()}, [${pick(['"b"', "1", '"k" + 1'])}]: ${e()}, ...${e()} }`,
      () => `${e()}${pick([".", "?.", "?."])}${pick(KEYS)}${pick(["", "", "?.a", ".length"])}`,
      () => `${e()}?.[${pick([0, 1, -1, '"0"', "1.5"])}]`,
      () => `${pick(['"a"', "0"])} in ${pick(["box", "list", e()])}`,
      () => `delete ${pick(["box.a", "box?.b", "list[0]"])}`,
      () => `${e()} instanceof ${pick(["Array", "Object", "Error", "Map"])}`,
      () => `${pick([array(), array(), "list"])}.${pick(ARRAY_METHODS)}(${args()})`,
      () => `${array()}.${pick(CALLBACK_METHODS)}(${callback()}${pick(["", ", 1"])})`,
      () =>
        `${array()}.${pick(["sort()", "toSorted()", "map(Number).filter(isFinite).sort((x, y) => y - x)"])}`,
      () => `${pick(['"a,b a"', `String(${e()})`])}.${pick(STRING_METHODS)}(${args()})`,
      () => `String(${e()}).${pick(["padStart(6, 1)", 'padEnd(4, "xy")', "repeat(2)", "repeat(-1)"])}`,
      () => `Number(${e()}).${pick(["toFixed(1)", "toString(2)", "toPrecision(2)", "toFixed(101)"])}`,
      () => `${pick(FUNCTIONS)}(${args()})`,
      () => `Array.from(${pick([array(), '"ab"', "{ length: 2 }"])}, ${callback()})`,
      () => `[...new Set(${array()})]`,
      () => `(${callback()})(${args()})`,
      () => `${e()}?.missing?.(${args()})`,
      () => `[${pick(scope)}, box.a = ${e()}] = ${array()}`,
      () => `${e()}, ${e()}`,
      () => {
        const { source, flags } = randomPattern(random);
        // Under `u`, V8 departs from the specification inside a surrogate pair.
        const [pattern, text] = [
          `/${source}/${flags}`,
          JSON.stringify(randomText(random).replaceAll("😀", "b")),
        ];
        return pick([
          () => `${pattern}.${pick(["test", "exec"])}(${pick([text, e()])})`,
          () => `${text}.${pick(["match", "search", "split"])}(${pattern})`,
          () =>
            `${text}.${pick(["replace", "replaceAll"])}(${pattern}, ${pick([e(), '"<$1$&>"', callback()])})`,
        ])();
      },
    ])();
  }

  /** Declares a class and perhaps a subclass, and uses them. Only data about an instance gets out. */
  function classes(scope) {
    const [base, derived, one, x] = [fresh(), fresh(), fresh(), fresh()];
    const e = (...more) => `(${expression([...scope, ...more, ...more], 2)})`;
    const maybe = (text) => (random() < 0.7 ? text : "");
    const isError = random() < 0.25;
    const members = (parent, above) =>
      [
        `#p = ${e()};`,
        maybe(`${pick(["a", "b", '["k" + 1]'])} = ${e("this.#p")};`),
        maybe(`static s = ${e()};`),
        maybe(`static { out.push(this.name, this.s); }`),
        maybe(
          `constructor(${x}) { ${parent && random() < 0.95 ? `super(${e(x)});` : ""} this.b = ${e(x, "this.#p")}; out.push(new.target.name); }`,
        ),
        maybe(`get v() { return ${e("this.#p", "this.a")}; }`),
        maybe(`set v(${x}) { this.#p ${pick(ASSIGN)} ${x}; }`),
        `get #q() { return this.#p; } set #q(${x}) { this.#p = [${x}]; } #m(${x}) { return this.#q = ${e(x)}; }`,
        maybe(
          `m(${x}) { return [${above ? `super.m?.(${x}), super.v, ` : ""}this.#m(${x}), (() => this.#q)(), ${e(x, "this.b")}]; }`,
        ),
        maybe(`static has(${x}) { return [#p in ${x}, this.s${above ? ", super.s" : ""}]; }`),
        maybe(`${pick(["toString", "valueOf", "toJSON"])}() { return ${e("this.#p")}; }`),
      ].join("\n");
    const use = () =>
      pick([
        `${one}.m(${e()})`,
        `${one}.v`,
        `${one}.v ${pick(ASSIGN)} ${e()}`,
        `${one}["v"]`,
        `${one}.m.call(${pick([one, "box"])}, 1)`,
        `{ ...${one} }`,
        `JSON.stringify(${one})`,
        `${one} + ""`,
        `["m" in ${one}, Object.hasOwn(${one}, "m"), ${one}.constructor.name, ${one}.message]`,
        `[${base}, ${derived}, Error].map((kind) => ${one} instanceof kind)`,
        `${pick([base, derived])}.has(${pick([one, "box"])})`,
        `${derived}.s = ${e()}, ${base}.s`,
        `${base}()`,
      ]);
    return `try {
class ${base} ${isError ? "extends Error " : ""}{\n${members(isError, false)}\n}
class ${derived} extends ${base} {\n${members(true, true)}\n}
const ${one} = new ${pick([base, derived, derived])}(${e()});
${some(6, () => `try { out.push((${use()})); } catch (error) { out.push(error.name); }`).join("\n")}
} catch (error) { out.push(error.name); }`;
  }

  function block(outer, depth, jumps) {
    const scope = [...outer];
    const e = () => `(${expression(scope, 3)})`;
    const inner = (extra = [], more = jumps) => `{\n${block([...scope, ...extra], depth - 1, more)}\n}`;
    const declaring = (write) => () => {
      const declared = [fresh(), fresh(), fresh()];
      const text = write(...declared);
      scope.push(...declared.filter((name) => new RegExp(`\\b${name}\\b`).test(text)));
      return text;
    };
    const loop = (write) => () => {
      const [label, name] = [fresh(), fresh()];
      const body = (extra = []) =>
        inner(extra, [...jumps, "break", "continue", `break ${label}`, `continue ${label}`]);
      return write(`${label}:`, name, body);
    };
    const simple = [
      () => `out.push(${e()});`,
      () => `try { out.push(${e()}); } catch (error) { out.push(error.name); }`,
      () => `try { out.push(${e()}); } catch (error) { out.push(error.name); }`,
      () => `if (${e()}) ${pick([...jumps, `return [out, ${e()}]`, 'throw new RangeError("mine")'])};`,
      declaring((x) => `${pick(["let", "var"])} ${x} = ${e()};`),
      declaring((x, y, z) => `let [${x}, , ${y} = ${e()}, ...${z}] = ${pick(["list", '"xy"', e()])};`),
      declaring((x, y, z) => `let { a: ${x} = ${e()}, b: [${y}] = [9], ...${z} } = ${pick(["box", e()])};`),
    ];
    const compound = [
      () => classes(scope),
      () => classes(scope),
      () => `if (${e()}) ${inner()} else if (${e()}) ${inner()} else ${inner()}`,
      () => `switch (${e()}) { case 1: ${inner()} default: ${inner()} break; case ${e()}: ${inner()} }`,
      () => `try ${inner()} catch (error) { out.push(error.name); } finally ${inner()}`,
      () => `try ${inner()} finally { out.push("finally"); }`,
      loop(
        (label, i, body) =>
          `${label} for (let ${i} = 0; ${i} < 3; ${i}++) { later.push(() => ${i}); ${body()} }`,
      ),
      loop((label, i, body) => `{ let ${i} = 2; ${label} while (${i}-- > 0) ${body()} }`),
      loop((label, i, body) => `{ let ${i} = 0; ${label} do ${body()} while (++${i} < 2); }`),
      loop(
        (label, x, body) =>
          `${label} for (let ${x} of [...${pick(["list.slice(0, 3)", '"ab"', e()])}].slice(0, 3)) ${body([x])}`,
      ),
      loop((label, x, body) => `${label} for (let ${x} in ${pick(["box", "[7, 8]", "null"])}) ${body([x])}`),
      () => {
        const [name, x, y] = [fresh(), fresh(), fresh()];
        return `out.push(${name}(${e()}));\nfunction ${name}(${x}, ${y} = ${e()}) ${inner([x, y], [])}`;
      },
    ];
    return some(4, () => pick(depth > 0 && random() < 0.45 ? compound : simple)()).join("\n");
  }

  const body = [block(["a", "b", "c"], 2, []), block(["a", "b", "c"], 2, [])].join("\n");
  return `function f(a, b, c) {
const out = [], later = [], box = { a: 1 }, list = [1, "2", [3]];
${body}
return [out, later.map((read) => read()), box, list, a, b, c];
}`;
}

// Runs a script on V8, as its platform would. None of our code takes part.
import crypto from "node:crypto";
import { createRequire } from "node:module";
import { createContext, runInContext } from "node:vm";
import { MessageChannel, moveMessagePortToContext, receiveMessageOnPort } from "node:worker_threads";
import { parse } from "@babel/parser";
import { transformSync } from "esbuild";
import { DECISION, SERVICES } from "./scripts.js";

/** What the clock and chance give, here and to a program. */
export const FIXED = {
  now: () => new Date("2026-03-04T05:06:07.089Z"),
  random: () => 0.42,
  uuid: () => "3b241101-e2bb-4255-8caf-4136c566a962",
};

const job = {
  ...FIXED,
  map: (items, callback) => items.map(callback),
  race: ([first]) => first,
  waitForSignal: () => DECISION,
  progress() {},
  sleep() {},
  log() {},
};

const FIX_CLOCK = `Math.random = job.random;
Date = class extends Date {
  constructor(...given) { super(...(given.length > 0 ? given : [+job.now()])); }
  static now() { return +job.now(); }
};`;

/** A `structuredClone` whose results are the context's own, so that `instanceof Object` holds for them there. */
const cloneInto = (context) => (value) => {
  const { port1, port2 } = new MessageChannel();
  const inner = moveMessagePortToContext(port2, context);
  try {
    port1.postMessage(value);
    return receiveMessageOnPort(inner).message;
  } finally {
    port1.close();
  }
};

/** Runs a module in a new context. */
function run(code, { isStrict = true } = {}) {
  const fixedCrypto = { ...crypto, subtle: crypto.subtle, randomUUID: FIXED.uuid };
  const context = createContext({
    ...{
      URL,
      URLSearchParams,
      Buffer,
      Uint8Array,
      TextEncoder,
      TextDecoder,
      atob,
      btoa,
      clearTimeout,
    },
    ...{ job, ...SERVICES, crypto: fixedCrypto, module: { exports: {} }, defineComponent: (given) => given },
    console: new Proxy({}, { get: () => () => {} }),
    setTimeout: (callback, ms, ...rest) => setTimeout(callback, ms / 1000, ...rest),
    require: (name) => (/crypto/.test(name) ? fixedCrypto : createRequire(import.meta.url)(name)),
  });
  context.structuredClone = cloneInto(context);
  const { code: plain } = transformSync(code, { loader: "ts", format: "cjs", target: "es2023" });
  runInContext(`${isStrict ? '"use strict";' : ""}${FIX_CLOCK}${plain}`, context, { timeout: 5000 });
  return { exported: context.module.exports.default ?? context.module.exports, context };
}

function runBare(source, given) {
  const code = `module.exports = async () => { let output; await 0; {\n${source}\n} return output; }`;
  const { exported, context } = run(code, { isStrict: false });
  const input = context.structuredClone(given);
  const { items, item = items?.[0] } = input;
  const $input = { all: () => items, first: () => items[0], last: () => items.at(-1), item };
  return new Promise((resolve, reject) => {
    const callback = (error, result) => (error ? reject(error) : resolve(result));
    Object.assign(context, input, { $input, $json: item?.json, callback });
    Object.assign(context, { $items: () => items, $binary: item?.binary ?? {}, $itemIndex: 0, $runIndex: 0 });
    exported().then(resolve, reject);
  });
}

/** What V8 makes of a script, as JSON, with steps that answer at once. */
export async function outputOnV8(source, given) {
  const options = { sourceType: "module", plugins: ["typescript"] };
  let output;
  try {
    const nodes = parse(source, options).program.body;
    const functions = nodes.map((node) => node.declaration ?? node).filter((node) => node.params);
    const isExported = /export default|module\.exports/.test(source);
    if (!isExported && /^\s*output\s*=|^callback\(/m.test(source) && !/(let|var|const) output\b/.test(source))
      output = runBare(source, given);
    else {
      const main = functions.find(({ id }) => id?.name === "main") ?? functions.at(-1);
      const { exported, context } = run(isExported ? source : `${source}\nexport default ${main.id.name};`);
      const input = context.structuredClone(given);
      const $ = { export() {}, summary() {}, respond() {}, flow: { exit() {}, delay() {} } };
      if (exported.run)
        output = exported.run.call(
          {
            ...exported.methods,
            ...Object.fromEntries(
              Object.entries(exported.props ?? {}).map(([name, prop]) => [name, input[name] ?? prop.default]),
            ),
          },
          { ...input, $ },
        );
      else {
        const { params } = parse(`(${exported})`).program.body[0].expression;
        const argumentOf = (node) => (node.type === "ObjectPattern" ? input : input[node.name]);
        output = exported(...params.map((node) => argumentOf(node.left ?? node)));
      }
    }
  } catch (error) {
    if (error.reasonCode !== "IllegalReturn") throw error;
    output = runBare(source, given);
  }
  return JSON.parse(JSON.stringify(await output) ?? "null");
}

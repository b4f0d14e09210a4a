import { runInNewContext } from "node:vm";
import { parse } from "@babel/parser";
import { createJiti } from "jiti";
import { DECISION, SERVICES } from "./scripts.js";

const jiti = createJiti(import.meta.url, { fsCache: false });

/** What V8 makes of a script, as JSON, with steps that answer at once. None of our code takes part. */
export async function outputOnV8(source, input) {
  const nodes = parse(source, { sourceType: "module", plugins: ["typescript"] }).program.body;
  const declared = nodes.map((node) => node.declaration ?? node).findLast((node) => node.params);
  const exported = /export default/.test(source) ? source : `${source}\nexport default ${declared.id.name};`;
  const job = {
    map: (items, callback) => items.map(callback),
    race: ([first]) => first,
    waitForSignal: () => DECISION,
    progress() {},
    sleep() {},
    log() {},
  };
  const exports = {};
  const code = jiti.transform({ source: exported, ts: true, filename: "script.ts" });
  runInNewContext(code, { exports, job, console: { log() {} }, ...SERVICES });
  const parameters = parse(`(${exports.default})`).program.body[0].expression.params;
  const args = parameters.map((node) =>
    node.type === "ObjectPattern" ? input : input[(node.left ?? node).name],
  );
  return JSON.parse(JSON.stringify(await exports.default(...structuredClone(args))));
}

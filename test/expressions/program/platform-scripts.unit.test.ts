// Compares a folder of scripts with V8. `SCRIPTS=folder` names another one. A script's first line may give its input, as
// in `// input: {"items": [{"json": {}}]}`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, it } from "vitest";
import { programFromSource } from "#src/expressions/program/index.js";
import { errorOf, runNow } from "../support/hosts.js";
import { SERVICES } from "../support/scripts.js";
import { FIXED, outputOnV8 } from "../support/v8.js";

const folder = process.env.SCRIPTS ?? fileURLToPath(new URL("../platform-scripts", import.meta.url));
const files = readdirSync(folder);

async function outcome(run) {
  try {
    return { output: JSON.parse(JSON.stringify(await run()) ?? "null") };
  } catch (error) {
    if (error.name === "ExpressionError") throw error;
    // The words of an error that the engine makes may differ.
    return {
      error: error.name,
      message: /^(Type|Range|Syntax)Error$/.test(error.name) ? undefined : error.message,
    };
  }
}

describe("a script from n8n, Zapier or Pipedream", () => {
  let agreeing = 0;
  afterAll(
    () =>
      process.env.SCRIPTS && console.log(`${agreeing} of ${files.length} run unchanged and give V8's output`),
  );

  it.each(files)("%s runs unchanged and agrees with V8", async (file) => {
    const source = readFileSync(join(folder, file), "utf8");
    const given = JSON.parse(/^\/\/ input: (.*)/.exec(source)?.[1] ?? "{}");
    const input = programFromSource(source, { http: Object.keys(SERVICES.http) }).input.parse(given);
    const ours = await outcome(() => runNow(source, input, { services: SERVICES, steps: FIXED }));
    expect(ours).toEqual(await outcome(() => outputOnV8(source, given)));
    expect(ours, "it throws on V8 too, so it shows nothing").toHaveProperty("output");
    agreeing++;
  });
});

it("takes only the first call of Zapier's callback, and fails with its error even inside a try", () => {
  expect(runNow("callback(null, 1); callback(null, 2);")).toBe(1);
  expect(
    errorOf(() => runNow('try { callback(new Error("no")); } catch {} callback(null, 1);')).message,
  ).toBe("no");
});

it("has n8n's names for the items and the run, and fails only on a call for another node", () => {
  const items = [{ json: { a: 1 } }];
  const source =
    "return [$items(), $json, $binary, $itemIndex, $runIndex, $execution.id, $workflow.name, $json.a ?? $('A')];";
  expect(runNow(source, { items })).toEqual([items, { a: 1 }, {}, 0, 0, "job-1", "test", 1]);
  for (const call of ['$("A")', '$items("A")'])
    expect(errorOf(() => runNow(`return ${call};`, { items })).message).toMatch(/Pass its data in the input/);
});

it("has Pipedream's $, whose members are steps or name their cure", () => {
  const component = (body) => `export default defineComponent({ async run({ $ }) { ${body} } })`;
  const log = [];
  const body = 'await $.respond({ status: 200 }); $.summary("ok"); $.flow.delay(5); return $.context.id;';
  expect(runNow(component(body), {}, { log })).toBe("job-1");
  expect(log).toEqual([
    ["log", "$respond", { status: 200 }],
    ["log", "$summary", "ok"],
    ["sleep", 5],
  ]);
  expect(errorOf(() => runNow(component("$.send.http({});"))).message).toMatch(/Use http.post/);
});

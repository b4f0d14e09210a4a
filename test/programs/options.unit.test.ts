import { describe, expect, it } from "vitest";
import { checkUpload } from "#src/programs/program-cache.js";
import { readSignature, rulesOfSignature } from "#src/programs/signature.js";
import { errorOf } from "../expressions/support/hosts.js";
import { programWorld } from "./support.js";

const sourceWith = (options, body = "") =>
  `export const options = ${options};\nexport default function f(order) { ${body} }`;

/** As the HTTP thread gets them, from a signature that another thread has read. */
function rulesWith(options) {
  const text = checkUpload({ source: sourceWith(options) }, {});
  return rulesOfSignature(text, structuredClone(readSignature(text.source)));
}

describe("a program's options", () => {
  it("are read as a definition's fields are", () => {
    const rules = rulesWith(`{
      concurrency: 2, rateLimitPerKey: { limit: 5, per: "1s" }, timeout: "1 min", retry: { attempts: Infinity },
      unique: { key: ({ order }) => order.email.replace(/\\+.*@/, "@").toLowerCase() },
      schedules: { nightly: { cron: "0 3 * * *", input: { order: [-1] } } },
    } as const`);
    expect(rules).toMatchObject({
      limits: { concurrency: 2, rateLimitPerKey: { limit: 5, perMs: 1000 } },
      timeoutMs: 60_000,
      retry: { attempts: Infinity, delay: 1000 },
      unique: { onConflict: "existing" },
      schedules: { nightly: { input: { order: [-1] } } },
    });
    expect(rules.unique.key({ order: { email: "Ann+x@a.example" } })).toBe("ann@a.example");
  });

  it.each([
    ["{ concurency: 2 }", /concurency.*may have description/],
    ["{ concurrency: 0 }", /concurrency.*1 or more/],
    ["{ timeout: 5 * 1000 }", /options.timeout is read without running/],
    ["{ retry: { when: () => true } }", /options.retry.when is read without running/],
    ["{ unique: { key: () => job.uuid() } }", /Unknown name "job"/],
    ['{ debounce: { key: "id", delay: "1s" } }', /must be a function/],
  ])("are refused with their place: %s", (options, message) => {
    const error = errorOf(() => rulesWith(options));
    expect(error).toMatchObject({
      code: "invalid_program",
      place: { line: 1 },
      message: expect.stringMatching(message),
    });
  });

  it.each([
    ["() => { while (true) {} }", /100,000 operations to work out a key/],
    ["() => String(Date.now())", /step cannot run/],
    ["({ order }) => order.a.b", /Cannot read properties/],
  ])("have a key that is metered and has no steps: %s", (key, message) => {
    expect(() => rulesWith(`{ unique: { key: ${key} } }`).unique.key({ order: {} })).toThrow(message);
  });

  it("have a key that cannot change the input", () => {
    const input = { order: [1] };
    expect(rulesWith("{ unique: { key: ({ order }) => String(order.pop()) } }").unique.key(input)).toBe("1");
    expect(input).toEqual({ order: [1] });
  });

  it.each(['user, channel = "mail"', '{ user, channel = "mail" }'])(
    "have a key that sees the defaults of (%s)",
    async (parameters) => {
      const options = "export const options = { unique: { key: ({ user, channel }) => user + channel } };";
      const world = await programWorld();
      await world.put("p", `${options} export default (${parameters}) => job.sleep("1d");`);
      const id = await world.submit("p", { user: "a", channel: "mail" });
      expect(await world.submit("p", { user: "a" })).toBe(id);
      expect(await world.submit("p", { user: "a", channel: "sms" })).not.toBe(id);
      await world.put("parent", '() => job.spawn("p", { user: "a" })');
      expect((await world.run("parent")).output).toBe(id);
    },
  );

  it("can stand above a script with no function around it", async () => {
    const world = await programWorld();
    await world.put(
      "p",
      'export const options = { timeout: "1h" };\njob.sleep(inputData);\nreturn options.timeout;',
    );
    const ids = [await world.submit("p", { inputData: "1s" }), await world.submit("p", { inputData: "1d" })];
    await world.advance("2h");
    expect([(await world.job(ids[0])).output, (await world.job(ids[1])).error.code]).toEqual([
      "1h",
      "timeout",
    ]);
  });

  it("set the timeout of its jobs and the retries of its calls", async () => {
    let calls = 0;
    const fail = () => Promise.reject(new Error(`call ${++calls}`));
    const world = await programWorld({ services: { shop: { fail } } });
    const body = 'try { shop.fail(); } catch {} job.sleep("1d");';
    await world.put("p", sourceWith('{ timeout: "1h", retry: { attempts: 5 } }', body));
    const id = await world.submit("p", { order: 1 });
    await world.advance("2h");
    expect([calls, (await world.job(id)).error?.code]).toEqual([5, "timeout"]);
  });
});

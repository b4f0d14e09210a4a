import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import Fastify from "fastify";
import { Client } from "stepwell/client";
import { stepwell } from "stepwell/server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";
import { freshStore } from "../support/stores.js";

const TYPES = `
  import { isMainThread } from "node:worker_threads";
  import { z } from "zod";
  export const any = { name: "any", *run(input) { return input; } };
  export const words = { name: "words", input: z.array(z.string()), *run() {} };
  export const where = { name: "where", input: z.unknown().transform(() => ({ isMainThread })), *run() {} };
  const stamp = (input) => Object.assign(input, { isStamped: true });
  export const stamps = { name: "stamps", input: z.preprocess(stamp, z.any()), *run() {} };
  const stray = () => {
    void Promise.reject(new Error("stray"));
    setImmediate(() => { throw new Error("stray"); });
    return true;
  };
  export const strays = { name: "strays", input: z.unknown().refine(stray), *run() {} };
  export const exits = { name: "exits", input: z.unknown().refine(() => process.exit(1)), *run() {} };
`;
const edited = (name) =>
  `import { z } from "zod"; import { mark } from "./_mark.ts";
   export default { name: "${name}", input: z.any().transform(() => mark), *run() {} };`;
const cleanUps = [];
const modules = {
  "0-setup.mjs": 'globalThis.settings = { region: "eu" };',
  "ship.mjs": `import { z } from "zod";
    export default { name: "ship", input: z.string().default(settings.region), *run() {} };`,
  "types.mjs": TYPES,
};
const jobs = scratchFolder(modules, (each) => cleanUps.push(each));
afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));
const server = sharedServer({ jobs });

/** The same body, made large by white space at its end. */
const padded = (text) => text + " ".repeat(200_000);
const lines = (...items) => items.map((item) => JSON.stringify(item)).join("\n\n");
const any = (fields = {}) => ({ type: "any", delay: "1d", ...fields });
const inChunks = (text) => ({ body: new Blob([text]).stream(), duplex: "half" });

test.each([
  ["small", (text) => ({ body: text }), true],
  ["small and packed", (text) => ({ body: gzipSync(text) }), true],
  ["small and chunked", inChunks, true],
  ["large", (text) => ({ body: padded(text) }), false],
  ["large once unpacked", (text) => ({ body: gzipSync(padded(text)) }), false],
  ["large and chunked", (text) => inChunks(padded(text)), false],
])("a body that is %s is checked on the thread for its size", async (_, send, isMainThread) => {
  const response = await fetch(`${server.url}/jobs`, { method: "POST", ...send('{"type":"where"}') });
  expect((await response.json()).input).toEqual({ isMainThread });
});

test.each([
  [10, String, true],
  [11, String, false],
  [11, gzipSync, false],
])(
  "a small batch with %i keys that a program works out is checked on the thread for that",
  async (count, pack, isMainThread) => {
    await server.request(
      "PUT",
      "/types/keyed",
      "export const options = { unique: { key: () => 1 } };\nexport default () => {};",
    );
    const batch = lines({ type: "where" }, ...Array(count).fill({ type: "keyed" }));
    const { ids } = await (
      await fetch(`${server.url}/jobs/batch`, { method: "POST", body: pack(batch) })
    ).json();
    expect([(await server.ended(ids[0])).input, new Set(ids).size]).toEqual([{ isMainThread }, 2]);
  },
);

test.each([
  ["invalid JSON", "POST /jobs", '{"type":]'],
  ["nothing", "POST /jobs", " "],
  ["a fault in both body and query", "POST /jobs?x=1", '{"typo":1}'],
  ["an unknown type and a fault in the query", "POST /jobs?x=1", '{"type":"anny"}'],
  ["an unknown type", "POST /jobs", '{"type":"anny"}'],
  ["a refused webhook", "POST /jobs", lines(any({ webhook: "http://127.0.0.1:9/" }))],
  ["an empty batch", "POST /jobs/batch", "[]"],
  ["many faulty jobs", "POST /jobs/batch", lines(any(), 7, ...Array(30).fill({ key: "", tpye: 1 }))],
  ["a bad input before a bad field", "POST /jobs/batch", lines({ type: "words", input: 1 }, any({ key: 1 }))],
  ["a bad input in a batch", "POST /jobs/batch", lines(any(), { type: "words", input: [1] })],
  ["a faulty program", "PUT /types/p", "() => {\n  return nothing;\n}"],
  ["a program under a module's name", "PUT /types/any", "() => nothing"],
  ["a signal to no job", "POST /jobs/none/signals/go", "1"],
  ["a faulty schedule", "PUT /schedules/s", '{"every":"1s"}'],
])("a large body with %s is refused as a small one is", async (_, route, text) => {
  const [method, path] = route.split(" ");
  const { body } = await server.request(method, path, text);
  expect(body.status).toBeGreaterThanOrEqual(400);
  expect((await server.request(method, path, padded(text))).body).toEqual(body);
});

test("a request is the same to its idempotency key whether it comes small or large", async () => {
  const job = any({ input: { b: [1], a: null }, tags: ["t"] });
  const signal = `/jobs/${await server.submit("any", 1, { delay: "1d" })}/signals/go`;
  // So far into a batch, inputs are not kept in memory.
  const far = (text) => " ".repeat(1_100_000) + text;
  for (const [path, text] of [
    ["/jobs", lines(job)],
    ["/jobs/batch", lines(job, any(), job)],
    [signal, lines(job)],
  ]) {
    const headers = { "idempotency-key": path };
    const { status, body } = await server.post(path, far(text), headers);
    expect(status).toBe(202);
    expect((await server.post(path, text, headers)).body).toEqual(body);
    expect((await server.post(path, far(text.replace("[1]", "[2]")), headers)).status).toBe(422);
  }
});

test("a batch is the same to its idempotency key, small or large, if a schema changes inputs in place", async () => {
  const text = lines(...[1, 2].map((n) => any({ type: "stamps", input: { n } })));
  const headers = { "idempotency-key": "stamps" };
  const { status, body } = await server.post("/jobs/batch", text, headers);
  expect(status).toBe(202);
  expect((await server.post("/jobs/batch", " ".repeat(1_100_000) + text, headers)).body).toEqual(body);
});

test("each job of a large batch gets its own input", async () => {
  const inputs = ["a", "b", "c"].map((letter) => letter.repeat(600_000));
  const { ids } = (
    await server.post(
      "/jobs/batch",
      inputs.map((input) => ({ type: "any", input })),
    )
  ).body;
  for (const [index, id] of ids.entries()) expect((await server.ended(id)).output).toBe(inputs[index]);
  expect(ids).toHaveLength(3);
});

test("a schema that ends the body thread fails its own request alone", async () => {
  const send = async (type) => (await server.post("/jobs", padded(lines({ type, input: [] })))).status;
  expect(await Promise.all([send("exits"), send("words")])).toEqual([500, 202]);
});

test("an error that nothing catches on the body thread fails no request", async () => {
  const send = async () => (await server.post("/jobs", padded(lines({ type: "strays", input: 1 })))).status;
  expect(await Promise.all([send(), send(), send()])).toEqual([202, 202, 202]);
});

test("a large input's module may rely on what another has set up", async () => {
  const { body } = await server.post("/jobs", padded('{"type":"ship"}'));
  expect(body).toMatchObject({ input: "eu" });
});

describe("a large input meets the schema that the service started with", () => {
  const edits = [
    ["no longer loads", "broken", "edited.ts", "export default {"],
    ["no longer has the type", "renamed", "edited.ts", edited("other")],
    ["imports a file that has changed", "marked", "_mark.ts", 'export const mark = "new";'],
  ];
  const files = edits.flatMap(([, type]) => [
    [`${type}/edited.ts`, edited(type)],
    [`${type}/_mark.ts`, 'export const mark = "old";'],
  ]);
  const folder = scratchFolder(Object.fromEntries(files), (each) => cleanUps.push(each));
  const own = sharedServer({ jobs: folder });
  // All of them before the first large body, which starts the thread that loads the modules.
  beforeAll(() => {
    for (const [, type, file, text] of edits) writeFileSync(`${folder}/${type}/${file}`, text);
  });

  test.each(edits)("if its module %s", async (_name, type) => {
    expect((await own.post("/jobs", padded(lines({ type, input: 1 })))).body.input).toBe("old");
  });
});

describe("types", () => {
  test("a large program is listed, and checks small and large inputs, by its current version", async () => {
    for (const [type, good, bad] of [
      ["int", 1, "x"],
      ["string", "x", 1],
    ]) {
      await server.request("PUT", "/types/long", padded(`(n: ${type}) => n`));
      for (const form of [(text) => text, padded]) {
        const submit = (n) => server.post("/jobs?wait=50s", form(lines({ type: "long", input: { n } })));
        expect((await submit(good)).body.output).toBe(good);
        expect((await submit(bad)).body.errors).toMatchObject([{ path: "input.n" }]);
      }
      const listed = (await server.get("/types")).body.types.find(({ name }) => name === "long");
      expect(listed.input.properties.n.type).toBe(type === "int" ? "integer" : type);
    }
  });

  test("are paged when a limit is given", async () => {
    const { types } = new Client({ url: server.url });
    const { body } = await server.get("/types?unknown=1");
    expect(Object.keys(body)).toEqual(["types"]);
    const first = await types.page({ limit: 2 });
    expect(first.types).toEqual(body.types.slice(0, 2));
    const rest = await types.page({ limit: body.types.length - 2, cursor: first.nextCursor });
    expect(rest).toEqual({ types: body.types.slice(2), nextCursor: null });
    expect((await server.get("/types?limit=0")).body.detail).toContain("from 1 to 1000");
  });
});

test("the hooks of an app that embeds the service can read and change a large body", async () => {
  const app = Fastify();
  for (const hook of ["preValidation", "preHandler"])
    app.addHook(hook, async (request) => {
      if (request.headers.hook === hook) request.body.key = `${hook} ${request.body.type}`;
    });
  await app.register(stepwell, { jobs, store: await freshStore(), auth: false, threads: 1 });
  afterThisTest(() => app.close());
  const submit = async (hook) =>
    (
      await app.inject({ method: "POST", url: "/jobs", headers: { hook }, body: padded('{"type":"where"}') })
    ).json();
  expect(await submit("none")).toMatchObject({ key: null, input: { isMainThread: false } });
  expect((await submit("preValidation")).key).toBe("preValidation where");
  expect((await submit("preHandler")).key).toBe("preHandler where");
});

test("a hook that is added after the plugin sees a large body before it is validated", async () => {
  const app = Fastify();
  await app.register(stepwell, { jobs, store: await freshStore(), auth: false, threads: 1 });
  app.addHook("preValidation", async ({ body }, reply) => {
    if (body.type === "any") await reply.code(403).send();
  });
  afterThisTest(() => app.close());
  const submit = async (job) =>
    (await app.inject({ method: "POST", url: "/jobs", body: padded(lines(job)) })).statusCode;
  expect([await submit(any()), await submit({ type: "where" })]).toEqual([403, 202]);
});

test("onError and onSend hooks can read a large body that is refused", async () => {
  const app = Fastify();
  const seen = { onError: [], onSend: [] };
  for (const hook of Object.keys(seen))
    app.addHook(hook, async ({ body, headers }) => {
      // Only one reads it, or the first would have parsed it for the second.
      if (headers.hook === hook) seen[hook].push(body);
    });
  await app.register(stepwell, { jobs, store: await freshStore(), auth: false, threads: 1 });
  afterThisTest(() => app.close());
  for (const hook of Object.keys(seen)) {
    for (const url of ["/jobs", "/jobs/batch"]) {
      const send = async (body) =>
        (await app.inject({ method: "POST", url, headers: { hook }, body })).json();
      const small = await send('{"tpye":1}');
      expect(await send(padded('{"tpye":1}'))).toEqual(small);
    }
    expect(seen[hook], hook).toEqual([{ tpye: 1 }, { tpye: 1 }, [{ tpye: 1 }], [{ tpye: 1 }]]);
  }
});

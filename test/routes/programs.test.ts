import { gzipSync } from "node:zlib";
import { Fn } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ flags: ["--threads", "2"] });
const put = (name, body, headers?) =>
  server.request("PUT", `/types/${encodeURIComponent(name)}`, body, headers);
const retire = (name) => server.request("DELETE", `/types/${name}`);

const GREET = "function greet(who: string, times = 1) {\n  return ('Grüß ' + who).repeat(times);\n}\n";

describe("PUT /types/:name", () => {
  it("makes a type that the very next request can submit", async () => {
    const { status, body } = await put("greet", GREET, {
      "content-type": "application/x-www-form-urlencoded",
    });
    expect([status, body]).toEqual([201, { name: "greet", version: 1 }]);
    const job = await server.run("greet", { who: "Ada" });
    expect(job).toMatchObject({ state: "succeeded", version: 1, output: "Grüß Ada" });
    expect((await server.events(job.id))[0].data).toEqual({ type: "greet", version: 1 });
  });

  it("shows its options, and applies its unique key to a large body too", async () => {
    const options = `{ description: "Syncs.", concurrency: 2, timeout: "1h", unique: { key: ({ id }) => id } }`;
    await put(
      "sync",
      `export const options = ${options};\nexport default (id: string, rest = "") => job.sleep("1h");`,
    );
    expect((await server.request("GET", "/types/sync")).body).toMatchObject({
      description: "Syncs.",
      limits: { concurrency: 2, timeout: 3_600_000 },
    });
    const submit = async (input) => (await server.request("POST", "/jobs", { type: "sync", input })).body.id;
    const first = await submit({ id: "a" });
    expect([first, await submit({ id: "a", rest: "x".repeat(900_000) })]).toEqual([
      expect.any(String),
      first,
    ]);
  });

  it("gives each changed upload the next version, and an unchanged one a 200", async () => {
    for (let version = 1; version <= 20; version++) {
      const source = `function f() { return ${version}; }`;
      expect(await put("counting", source)).toMatchObject({ status: 201, body: { version } });
      expect(await put("counting", source)).toMatchObject({ status: 200, body: { version } });
      expect(await server.run("counting")).toMatchObject({ version, output: version });
    }
  });

  it("numbers uploads that come at once without a gap or a repeat", async () => {
    const answers = await Promise.all(Array.from({ length: 30 }, (_, n) => put("racing", `() => ${n}`)));
    const versions = answers.map(({ body }) => body.version);
    expect(new Set(versions)).toEqual(new Set(answers.map((_, index) => index + 1)));
    expect((await server.run("racing")).output).toBe(versions.indexOf(30));
  });

  const utf16 = Buffer.from(`\uFEFF${GREET.replaceAll("\n", "\r\n")}`, "utf16le");
  it.each([
    ["a byte-order mark", `\uFEFF${GREET}`],
    ["CRLF", GREET.replaceAll("\n", "\r\n")],
    ["UTF-16", utf16],
    ["big-endian UTF-16", Buffer.from(utf16).swap16()],
    ["UTF-16 with no mark", utf16.subarray(2)],
    ["gzip", gzipSync(GREET)],
    [
      "a declared charset",
      Buffer.from(GREET, "latin1"),
      { "content-type": "text/plain; charset=iso-8859-1" },
    ],
    ["the content type of JSON", GREET, { "content-type": "application/json" }],
  ])("reads source with %s as the same program", async (_, body, headers?) => {
    await put("encoded", GREET);
    expect(await put("encoded", body, headers)).toMatchObject({ status: 200, body: { version: 1 } });
  });

  it("takes a JSON tree, whatever its content type, and shows it as source", async () => {
    const tree = Fn.parse(GREET).toJSON();
    expect((await put("tree", tree)).status).toBe(201);
    expect((await put("tree", JSON.stringify(tree, null, 2))).status).toBe(200);
    expect((await server.run("tree", { who: "Bo", times: 2 })).output).toBe("Grüß BoGrüß Bo");
    expect(Fn.parse((await server.get("/types/tree")).body.source).toJSON()).toEqual(tree);
  });

  it.each([
    ["a syntax error", "function f() {\r\n  return 1 +;\r\n}", 2, 13, /Unexpected token/],
    ["an unknown name", "function f(total) {\n  return totl;\n}", 2, 10, /total/],
    ["a symbol", "function f(s) {\n\n return s.split(Symbol());\n}", 3, 17, /Use plain functions/],
    ["fetch", "function f(url) { return fetch(url); }", 1, 26, /http\.get/],
    ["a method that a service lacks", "function f(url) { return http.head(url); }", 1, 31, /get/],
  ])("refuses %s with its line, its column and a cure", async (_, source, line, column, cure) => {
    const { status, body } = await put("faulty", source);
    expect(status).toBe(400);
    expect(body).toMatchObject({
      code: "invalid_program",
      line,
      column,
      detail: expect.stringMatching(cure),
    });
    expect(body.detail).toContain(`Line ${line}, column ${column}`);
    expect((await server.get("/types/faulty")).status).toBe(404);
  });

  it.each([
    ["no body", undefined, /--data-binary/],
    ["a blank body", " \n", /--data-binary/],
    ["a Markdown fence", "```ts\n() => 1\n```", /Markdown fence/],
    ["source that curl -d has made one line", "// Gives one.function f() {  return 1;}", /--data-binary/],
    ["broken JSON", '{"kind": ', /line 1/],
    ["JSON that is no tree", { source: "() => 1" }, /not the JSON of a function/],
    ["bytes that are no UTF-8", Buffer.from(GREET, "latin1"), /UTF-8 at line 2/],
  ])("refuses %s, and keeps the current version", async (_, body, detail) => {
    await put("kept", "() => 1");
    expect(await put("kept", body)).toMatchObject({
      status: 400,
      body: { detail: expect.stringMatching(detail) },
    });
    expect(await server.run("kept")).toMatchObject({ version: 1, output: 1 });
  });

  it("takes 256 KiB of source, also as UTF-16, and not a byte more", async () => {
    const full = "() => 1 //".padEnd(256 * 1024, "x");
    expect((await put("large", Buffer.from(full, "utf16le"))).status).toBe(201);
    expect(await put("large", `${full}x`)).toMatchObject({ status: 413, body: { code: "too_large" } });
  });

  it("neither replaces nor retires a type that comes from code", async () => {
    for (const answer of [
      await put("echo", "() => 1"),
      await put("echo", "not even source"),
      await retire("echo"),
    ])
      expect(answer).toMatchObject({ status: 409, body: { code: "type_conflict" } });
    expect((await server.run("echo", "still code")).output).toBe("still code");
  });

  it.each(["__proto__", "constructor", "a/b c", "größe 📦", "n".repeat(256)])(
    "takes the name %s",
    async (name) => {
      expect((await put(name, "() => job.type")).body).toEqual({ name, version: 1 });
      expect((await server.run(name)).output).toBe(name);
    },
  );
});

describe("a program's type", () => {
  it("shows its versions, its source and the schema of its parameters", async () => {
    await put("shown", "() => 1");
    await put("shown", GREET);
    const { body } = await server.get("/types/shown");
    expect(body).toMatchObject({ name: "shown", version: 2, versions: [1, 2], source: GREET, paused: false });
    expect(body.input).toMatchObject({
      required: ["who"],
      properties: { who: { type: "string" }, times: { default: 1 } },
    });
    expect((await server.get("/types")).body.types).toContainEqual(body);
  });

  it("has its input checked at submission", async () => {
    await put("checked", GREET);
    const { status, body } = await server.post("/jobs", { type: "checked", input: { who: 7, time: 2 } });
    expect(status).toBe(400);
    expect(body.errors.map(({ path }) => path)).toEqual(["input.who", "input.time"]);
  });

  it("says what a missing field or a bad date should be, and takes a date from a parent", async () => {
    await put("dated", "(note, day: Date) => day.getUTCFullYear()");
    expect((await server.post("/jobs", { type: "dated", input: { day: "31/01/2030" } })).body.errors).toEqual(
      [
        { path: "input.note", message: "missing; give a value" },
        { path: "input.day", message: expect.stringContaining("such as 2030-01-31") },
      ],
    );
    expect((await server.get("/types/dated")).body.input.properties.day.anyOf).toMatchObject([
      { format: "date-time" },
      { format: "date" },
    ]);
    await put("dating", "() => job.invokeCoroutineAndWait('dated', { note: '', day: new Date(0) })");
    expect((await server.run("dating")).output).toBe(1970);
  });

  it("gives the program's line for an error at run time", async () => {
    await put("failing", "function f(order) {\n  job.log('begun');\n  return order.lines.length;\n}");
    expect((await server.run("failing", { order: {} })).error).toMatchObject({ name: "TypeError", line: 3 });
  });

  it("can be a child, a spawn and a schedule's job as soon as it is uploaded", async () => {
    await put("parent", "(n) => [job.invokeCoroutineAndWait('kid', { n }), job.spawn('kid', { n })]");
    for (const factor of [2, 3, 4]) {
      await put("kid", `(n: int) => n * ${factor}`);
      const parents = await Promise.all([1, 2, 3, 4].map((n) => server.run("parent", { n })));
      for (const [index, { output }] of parents.entries()) {
        expect(output[0]).toBe((index + 1) * factor);
        expect((await server.ended(output[1])).output).toBe(output[0]);
      }
    }
    const schedule = { every: "1s", job: { type: "kid", input: { n: 5 }, tags: ["scheduled"] } };
    expect((await server.request("PUT", "/schedules/kid", schedule)).status).toBe(201);
    await expect.poll(async () => (await server.get("/jobs?tag=scheduled")).body.jobs[0]?.output).toBe(20);
    await server.request("DELETE", "/schedules/kid");
  });
});

describe("DELETE /types/:name", () => {
  it("takes no new jobs, lets the others finish, and never gives a version's number out again", async () => {
    await put("leaving", "() => ['first', job.waitForSignal('go')]");
    const id = await server.submit("leaving");
    expect((await retire("leaving")).status).toBe(204);
    expect((await server.get("/types/leaving")).status).toBe(404);
    expect((await server.post("/jobs", { type: "leaving" })).body.code).toBe("unknown_type");
    expect((await retire("leaving")).status).toBe(404);

    expect((await server.get("/types/leaving/versions/1")).body.source).toContain("first");
    expect((await server.get("/types/leaving/versions/2")).status).toBe(404);

    await server.reaches(id, "waiting");
    expect((await server.job(id)).waitingFor).toMatchObject([{ kind: "signal" }]);
    await server.post(`/jobs/${id}/signals/go`, 1);
    expect(await server.ended(id)).toMatchObject({ version: 1, output: ["first", 1] });
    expect(await put("leaving", "() => 2")).toMatchObject({ status: 201, body: { version: 2 } });
  });
});

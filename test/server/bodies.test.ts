import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import Fastify from "fastify";
import { describe, expect, it } from "vitest";
import { readBodies } from "#src/server/bodies.js";
import { ByteBudget } from "#src/server/byte-budget.js";
import { rawRequest } from "../support/raw-http.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const post = (path, body, headers = {}) => rawRequest(server, "POST", path, headers, body);

const input = { name: "Zoë €5" };
const job = { type: "echo", input };
const clean = JSON.stringify(job);
const utf16 = (text) => Buffer.from(text, "utf16le");
const windows1252 = (text) => Buffer.from(text.replace("€", "\x80"), "latin1");
const typed = (type) => ({ "content-type": type });
const packed = (coding) => ({ "content-encoding": coding });

describe.each(["/jobs", "/jobs/batch"])("POST %s", (path) => {
  it.each([
    ["no content type", clean, {}],
    ["curl's default content type", clean, typed("application/x-www-form-urlencoded")],
    ["an empty content type", clean, typed("")],
    ["a malformed content type", clean, typed("json; utf-8")],
    ["a byte-order mark", `\ufeff${clean}`, {}],
    ["a byte-order mark against the declared charset", `\ufeff${clean}`, typed("text/plain; charset=latin1")],
    ["UTF-16LE", utf16(`\ufeff${clean}\r\n`), typed("application/json; charset=utf-8")],
    ["UTF-16BE", utf16(`\ufeff${clean}`).swap16(), {}],
    ["UTF-16LE with no mark", utf16(clean), {}],
    ["UTF-16BE with no mark", utf16(clean).swap16(), typed("application/json; charset=utf-16")],
    ["a declared charset", windows1252(clean), typed('application/json;Charset="Windows-1252"')],
    ["UTF-8 declared as ASCII", clean, typed("text/plain; charset=us-ascii")],
    ["CRLF and blank lines", `\r\n\r\n${JSON.stringify(job, null, 2).replaceAll("\n", "\r\n")}\r\n\r\n`, {}],
    ["gzip", gzipSync(clean), packed("GZIP")],
    ["gzip with no header", gzipSync(utf16(clean)), {}],
    ["deflate", deflateSync(clean), packed("deflate")],
    ["Brotli", brotliCompressSync(clean), packed("br")],
    ["the charset in Content-Encoding", clean, packed("UTF-8")],
    ["chunks", clean, { "transfer-encoding": "chunked" }],
    ["an offer of HTTP/2", clean, { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c" }],
  ])("reads the same job with %s", async (_, body, headers) => {
    const answer = await post(path, body, headers);
    expect(answer.status, answer.body.detail).toBe(202);
    expect((await server.job(answer.body.id ?? answer.body.ids[0])).input).toEqual(input);
  });

  it.each([
    [windows1252(`\n\n${clean}`), {}, /not valid UTF-8 at line 3, column 35.*charset=windows-1252/],
    [windows1252(`${"\n".repeat(9000)}"é"`), {}, /not valid UTF-8 at line 9001, column 2/],
    [Buffer.from('"é').subarray(0, 2), {}, /not valid UTF-8 at line 1, column 2/],
    [utf16('{\r\n"\ud83e"'), {}, /not valid UTF-16LE at line 2, column 2/],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]), {}, /UTF-32/],
    [clean, typed("text/plain; charset=klingon"), /charset `klingon`/],
    [clean, packed("gzip"), /not valid `gzip` data/],
    [gzipSync(clean).subarray(0, 30), {}, /not valid `gzip` data \(unexpected end/],
    [clean, packed("lzma"), /`lzma` is unknown/],
    ['{\r\n"type": "echo",\r\n}', {}, /line 3, column 1.*Remove the comma/],
    ["{'type': 'echo'}", {}, /line 1, column 2.*double quotes/],
    ["{“type”: 1}", {}, /typographic quote/],
    ['{"input": NaN}', {}, /column 11.*found `NaN`.*write null/],
    ['{"input": "C:\\Users"}', {}, /column 14.*backslash/],
    ['{"input": "a\nb"}', {}, /line 1, column 13.*line break/],
    ['{"type": "echo"', {}, /expected `,` or `}`, found the end of the body/],
    [`\`\`\`json\n${clean}`, {}, /Markdown code fence/],
    ["type=echo", {}, /looks like a form/],
  ])("says what is wrong, and where: %#", async (body, headers, detail) => {
    expect((await post(path, body, headers)).body).toMatchObject({
      status: 400,
      code: "invalid_body",
      detail: expect.stringMatching(detail),
    });
  });

  it("refuses an empty body, and says what it wants", async () => {
    expect((await post(path, " \r\n")).body).toMatchObject({
      status: 400,
      detail: expect.stringMatching(/object|empty/),
    });
  });
});

describe("numbers", () => {
  const send = (number) => post("/jobs", `{"type":"echo",\n"input":{"id": ${number}}}`);

  it.each(["9007199254740993", "-9007199254740993", "9007199254740993.0", "1152921504606846976", "1e400"])(
    "refuses %s, which would not come back, and names it",
    async (number) => {
      const detail = expect.stringContaining(`\`${number}\` at line 2, column 16`);
      expect((await send(number)).body).toMatchObject({ status: 400, detail });
    },
  );

  it.each([
    ..."0.1234567890123456 0.12345678901234567890 9007199254740991 9007199254740992 1e300".split(" "),
    ...'1152921504606847000 10000000000000000000000000 "9007199254740993" "\\"9007199254740993"'.split(" "),
  ])("keeps %s", async (number) => {
    expect((await send(number)).body.input.id).toBe(JSON.parse(number));
  });

  it("checks a signal too", async () => {
    const { body } = await post(`/jobs/${await server.submit("approval")}/signals/go`, "9007199254740993");
    expect(body.detail).toContain("rounded to 9007199254740992");
  });
});

describe("a batch", () => {
  const jobs = [1, 2, 3].map((n) => ({ type: "echo", input: n }));
  const lines = jobs.map((each) => JSON.stringify(each));

  it.each([
    ["an array", JSON.stringify(jobs, null, 2)],
    ["JSON Lines", lines.join("\n")],
    ["JSON Lines with CRLF and blank lines", `\r\n${lines.join("\r\n \t\r\n")}\r\n`],
    ["JSON Lines whose line ends curl -d has dropped", lines.join("")],
    ["files that were joined with their byte-order marks", lines.map((line) => `\ufeff${line}\n`).join("")],
    ["indented objects", jobs.map((each) => JSON.stringify(each, null, 2)).join("\n")],
  ])("may be %s", async (_, body) => {
    const { ids } = (await post("/jobs/batch", body)).body;
    expect(await Promise.all(ids.map(async (id) => (await server.job(id)).input))).toEqual([1, 2, 3]);
  });

  it.each([
    ['{"type" "echo"}', "at line 4, column 9"],
    ['{"type":"echo","input":9007199254740993}', "at line 4, column 24"],
    ['{"type":"ecco"}', "Job [2] begins on line 4."],
    ['{"type":"echo","priority":"high"}', "Job [2] begins on line 4."],
    ['{"type":"add","input":{}}', "Job [2] begins on line 4."],
  ])("is refused whole for the line %s, which is named", async (line, detail) => {
    const { submitted } = (await server.stats()).counters;
    const { body } = await post("/jobs/batch", [lines[0], "", lines[1], line, lines[2]].join("\r\n"));
    expect(body).toMatchObject({ status: 400, detail: expect.stringContaining(detail) });
    expect((await server.stats()).counters.submitted).toBe(submitted);
  });

  it("is pointed to its route when it is sent as one job", async () => {
    expect((await post("/jobs", lines.join("\n"))).body.detail).toContain("POST /jobs/batch");
  });
});

it("gives a route that takes text its body unpacked and decoded", async () => {
  const app = Fastify();
  readBodies(app, { budget: new ByteBudget() }, false);
  app.put("/", { config: { takesText: true } }, ({ body }) => ({ body }));
  const answer = await app.inject({ method: "PUT", url: "/", payload: gzipSync(utf16("\ufeff// é\r\n")) });
  expect(answer.json()).toEqual({ body: "// é\r\n" });
});

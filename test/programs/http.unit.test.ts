import { describe, expect, it, vi } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { programWorld } from "./support.js";

/** `call` runs one request to its end, skipping the delays between its attempts. */
async function setUp(answer?) {
  const receiver = await startReceiver(answer);
  const world = await programWorld({ allowHosts: [receiver.host] });
  await world.put("call", "(method, url, options) => http[method](url, options)");
  const call = async (method, options?, url = receiver.url) => {
    const id = await world.submit("call", { method, url, options });
    for (;;) {
      const job = await vi.waitUntil(
        async () => {
          const now = await world.job(id);
          return now.state !== "running" && now;
        },
        { timeout: 30_000, interval: 5 },
      );
      if (job.finishedAt) return job;
      await world.advance(Date.parse(job.waitingFor[0].until) - world.clock.now());
    }
  };
  return { receiver, world, call };
}

const replying =
  (...replies) =>
  (_request, response) => {
    const [status, headers, body] = replies.length > 1 ? replies.shift() : replies[0];
    if (status === "drop") response.destroy();
    else response.writeHead(status, headers).end(body);
  };

describe("the http service", () => {
  it("sends text as it is and anything else as JSON, with a key of its own for each call", async () => {
    const { receiver, call } = await setUp();
    await call("get", { headers: { "X-Page": 2 } });
    await call("post", { body: { name: "Zoë" } });
    await call("put", { body: "a=1", headers: { "Content-Type": "application/x-www-form-urlencoded" } });
    await call("patch", { body: "é" });
    await call("delete", { headers: { "Idempotency-Key": "mine" } });
    expect(receiver.requests).toMatchObject([
      { method: "GET", body: "", headers: { "x-page": "2" } },
      { method: "POST", body: '{"name":"Zoë"}', headers: { "content-type": "application/json" } },
      { method: "PUT", body: "a=1", headers: { "content-type": "application/x-www-form-urlencoded" } },
      { method: "PATCH", body: "é", headers: { "content-type": "text/plain; charset=utf-8" } },
      { method: "DELETE", headers: { "idempotency-key": "mine" } },
    ]);
    expect(new Set(receiver.requests.map(({ headers }) => headers["idempotency-key"])).size).toBe(5);
  });

  it("parses a reply that is JSON, and decodes any other as text", async () => {
    const { receiver, call } = await setUp();
    for (const [type, sent, body] of [
      ["application/json", '{"a":"é"}', { a: "é" }],
      ["application/problem+json; charset=utf-8", '\uFEFF{"a":1}', { a: 1 }],
      ["application/json", Buffer.from('\uFEFF["é"]', "utf16le"), ["é"]],
      ["application/json", "<html>", "<html>"],
      ["application/json", "", ""],
      ["text/plain", "12", "12"],
      ["text/csv; charset=windows-1252", Buffer.from([0x80, 0xe9]), "€é"],
      ["text/plain; charset=nonsense", "é", "é"],
    ]) {
      receiver.answer = replying([404, { "Content-Type": type }, sent]);
      expect((await call("get")).output).toEqual({
        status: 404,
        headers: expect.objectContaining({ "content-type": type }),
        body,
      });
    }
    expect(receiver.requests).toHaveLength(8);
  });

  it("gives as text a number that JavaScript would round", async () => {
    const json = String.raw`[1234567890123456789, {"a\"": -9007199254740993}, "\\", "1234567890123456789",
      9007199254740991, 0.12345678901234567890, 10000000000000000000, 1e999]`;
    const { call } = await setUp(replying([200, { "content-type": "application/json" }, json]));
    expect((await call("get")).output.body).toEqual([
      "1234567890123456789",
      { 'a"': "-9007199254740993" },
      "\\",
      "1234567890123456789",
      9007199254740991,
      0.12345678901234568,
      1e19,
      "1e999",
    ]);
  });

  it("gives the right letters of text that is not UTF-8, or an error that says how to get them", async () => {
    const { receiver, call } = await setUp();
    const get = (status, type, text, options?) => {
      receiver.answer = replying([status, { "content-type": type }, Buffer.from(text, "latin1")]);
      return call("get", options);
    };
    for (const type of ["text/csv", "application/json; charset=utf-8", "application/octet-stream"]) {
      expect((await get(200, type, '"Zoë"')).error).toMatchObject({
        code: "invalid_body",
        status: 200,
        message: expect.stringContaining("charset"),
      });
    }
    expect(receiver.requests).toHaveLength(3);
    expect((await get(200, "application/json", '"Zoë"', { charset: "latin1" })).output.body).toBe("Zoë");
    for (const text of ['<?xml version="1.0" encoding="ISO-8859-1"?><a>Zoë</a>', "<meta charset=latin1>Zoë"])
      expect((await get(200, "text/html", text)).output.body).toBe(text);
    expect((await get(404, "text/html", "Zoë")).output.status).toBe(404);
    expect((await get(200, "image/png", "\x89PNG")).output.status).toBe(200);
    expect((await call("get", { charset: "nonsense" })).error.message).toMatch(/must name an encoding/);
  });

  it("tries again with one key after a lost connection, a 429 and a 5xx, and waits as it is asked", async () => {
    const { receiver, call } = await setUp(replying(["drop"], [429, { "retry-after": "600" }], [503], [201]));
    const job = await call("post", { retry: { attempts: 5, delay: 0 } });
    expect(job.output.status).toBe(201);
    expect(Date.parse(job.finishedAt) - Date.parse(job.startedAt)).toBe(600_000);
    expect(receiver.requests).toHaveLength(4);
    expect(new Set(receiver.requests.map(({ headers }) => headers["idempotency-key"])).size).toBe(1);
  });

  it("gives the last reply when the attempts are used up, and throws if there was none", async () => {
    const { receiver, call } = await setUp(replying([503, { "retry-after": "9".repeat(30) }, "busy"]));
    const busy = await call("get");
    expect(busy.output).toMatchObject({ status: 503, body: "busy" });
    expect(Date.parse(busy.finishedAt) - Date.parse(busy.startedAt)).toBe(2 * 3_600_000);
    receiver.answer = () => {};
    expect((await call("get", { timeout: "50ms", retry: { attempts: 1 } })).error).toMatchObject({
      code: "timeout",
      line: 1,
    });
  });

  it("does not reach a private address that is not allowed, directly or by a redirect", async () => {
    const other = await startReceiver();
    const { receiver, call } = await setUp(replying([302, { location: other.url }]));
    for (const url of [other.url, receiver.url])
      expect((await call("get", {}, url)).error).toMatchObject({
        code: "address_refused",
        message: expect.stringContaining("--allow-host"),
      });
    expect([receiver.requests.length, other.connections]).toEqual([1, 0]);
  });

  it("refuses bad arguments before it sends anything", async () => {
    const { receiver, call } = await setUp();
    expect((await call("post", { name: "a body, given bare" })).error.message).toMatch(
      /\{headers, body, timeout, retry\}/,
    );
    expect((await call("get", {}, 7)).error.message).toMatch(/must be a URL/);
    expect((await call("get", {}, "/relative")).error.message).toMatch(/not a valid http/);
    expect((await call("get", { headers: { a: "1\r\nb: 2" } })).error.code).toBe("invalid_request");
    expect(receiver.requests).toEqual([]);
  });
});

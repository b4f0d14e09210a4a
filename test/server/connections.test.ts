import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import Fastify from "fastify";
import { describe, expect, test } from "vitest";
import { limitConnections } from "#src/server/connections.js";
import { afterThisTest } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";

const get = (path, headers = "") => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`;
const CLOSE = "Connection: close\r\n";
const UPGRADE = "Connection: upgrade\r\nUpgrade: websocket\r\n";

function send(url, requests) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  afterThisTest(() => socket.destroy());
  socket.write(requests);
  return socket;
}

describe("the service", () => {
  const server = sharedServer({ flags: ["--keep-alive", "11m"] });

  test.each([
    ["what is not HTTP", "HELLO\r\n\r\n", 400, "not valid HTTP"],
    ["long headers", get("/health", `X: ${"x".repeat(17_000)}\r\n`), 431, "over 16 KiB"],
    ["a request without a host", `GET /health HTTP/1.1\r\n${CLOSE}\r\n`, 400, "`Host`"],
    ["an unknown expectation", get("/health", `Expect: wonders\r\n${CLOSE}`), 417, "`Expect`"],
    ["an upgrade with a bad escape", get("/jobs/%zz/events", UPGRADE), 400, "%zz"],
    [
      "an upgrade with too long a name",
      get(`/jobs/${"a".repeat(3000)}/events`, UPGRADE),
      400,
      "256 characters",
    ],
  ])("refuses %s with a problem, and closes the connection", async (_, request, status, detail) => {
    const response = await text(send(server.url, request));
    expect(response).toMatch(
      new RegExp(`^HTTP/1.1 ${status} .*content-type: application/problem\\+json`, "is"),
    );
    expect(JSON.parse(/\{.*\}/s.exec(response)[0])).toMatchObject({
      status,
      detail: expect.stringContaining(detail),
    });
  });

  test("keeps an idle connection for as long as --keep-alive says", async () => {
    expect((await server.get("/health")).headers.get("keep-alive")).toBe("timeout=660");
  });

  test("answers every pipelined request, in order", async () => {
    const post = 'POST /jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 15\r\n\r\n{"type":"echo"}';
    const responses = await text(
      send(server.url, (get("/stats") + get("/none") + post).repeat(20) + get("/health", CLOSE)),
    );
    expect(responses.match(/(?<=HTTP\/1.1 )\d+/g).join(" ")).toBe(`${"200 404 202 ".repeat(20)}200`);
  });
});

describe("the limits on connections", () => {
  async function start(limits) {
    const app = Fastify({ forceCloseConnections: true });
    limitConnections(app, { connections: 100, pipelined: 100, silenceMs: 60_000, ...limits });
    const seen = { requests: 0, closes: 0, url: "", server: app.server };
    const large = Buffer.alloc(32 * 1024 * 1024);
    app.get("/large", () => ++seen.requests && large);
    app.get("/poll", (request) => once(request.socket, "timeout").then(() => "at last"));
    app.server.on("connection", (socket) => socket.on("close", () => seen.closes++));
    afterThisTest(() => app.close());
    seen.url = await app.listen({ host: "127.0.0.1", port: 0 });
    return seen;
  }

  test("a client that never reads gets one response made, and is then cut off", async () => {
    const seen = await start({ silenceMs: 200 });
    send(seen.url, get("/large").repeat(10)).pause();
    await expect.poll(() => seen.closes).toBe(1);
    expect(seen.requests).toBe(1);
  });

  test("a long poll may be silent for longer", async () => {
    const { url } = await start({ silenceMs: 200 });
    expect(await text(send(url, get("/poll", CLOSE)))).toContain("at last");
  });

  test("too deep a pipeline is cut off, and its places are free again", async () => {
    const seen = await start({ pipelined: 3 });
    send(seen.url, get("/large").repeat(5)).pause();
    await expect.poll(() => seen.closes).toBe(1);
    const responses = await text(send(seen.url, get("/none").repeat(3) + get("/none", CLOSE)));
    expect(responses.match(/HTTP\/1.1 404/g)).toHaveLength(4);
  });

  test("a connection beyond the cap is dropped", async () => {
    const { url, server } = await start({ connections: 1 });
    await once(send(url, get("/none")), "data");
    send(url, "");
    expect(await once(server, "drop")).toMatchObject([{ remoteAddress: "127.0.0.1" }]);
  });
});

import { once } from "node:events";
import { createServer, Socket } from "node:net";
import { setImmediate as nextIteration } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import undiciTimers from "undici/lib/util/timers.js";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { OutboundClient } from "#src/outbound/outbound-client.js";
import { startReceiver } from "../support/receiver.js";

// A fence under the client: whatever the guard does, a socket reaches only this test's own servers, and no name
// goes to the system's resolver.
const ownPorts = new Set();
const fencedOff = [];
beforeEach(() => {
  const { connect } = Socket.prototype;
  vi.spyOn(Socket.prototype, "connect").mockImplementation(function (...args) {
    const [{ host, port, lookup }] = args.flat();
    const isOurs = host === "127.0.0.1" || (host.endsWith(".test") && lookup !== undefined);
    if (isOurs && ownPorts.has(Number(port))) return connect.apply(this, args);
    fencedOff.push(`${host}:${port}`);
    throw new Error("stopped by the test's fence");
  });
});
afterEach(() => {
  vi.restoreAllMocks();
  ownPorts.clear();
  expect(fencedOff.splice(0)).toEqual([]);
});

async function serve(answer?) {
  const receiver = await startReceiver(answer);
  ownPorts.add(receiver.port);
  return {
    ...receiver,
    at: (name) => `http://${name}:${receiver.port}`,
    dialled: () => receiver.connections,
  };
}

const loopback = async () => [{ address: "127.0.0.1", family: 4 }];

function clientFor(allowHosts = ["127.0.0.1"], resolve = loopback) {
  const client = new OutboundClient(allowHosts, resolve);
  onTestFinished(() => client.close());
  return (url, options = {}) => client.request({ method: "GET", url, ...options });
}

const redirect = (status, location) => (_request, response) => response.writeHead(status, { location }).end();

describe("the outbound client", () => {
  it("sends a request and gives the answer, whatever its status", async () => {
    const server = await serve((_, response) => response.writeHead(503, { "X-Two": ["a", "b"] }).end("busy"));
    const url = `http://me:p%40ss@${server.host}/a?b=c#d`;
    const answer = await clientFor()(url, { method: "post", headers: { "X-One": "1" }, body: "é" });
    expect(answer).toMatchObject({ status: 503, headers: { "x-two": "a, b" }, body: Buffer.from("busy") });
    const headers = { "x-one": "1", authorization: `Basic ${btoa("me:p@ss")}` };
    expect(server.requests).toMatchObject([{ method: "POST", url: "/a?b=c", headers, body: "é" }]);
  });

  it("may take as long to connect as its timeout allows, and then leaves no socket open", async () => {
    const silent = createServer();
    await once(silent.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void silent.close());
    const { port } = silent.address();
    ownPorts.add(port);
    const skip = async (ms) => {
      // The first tick starts undici's new timers.
      for (const each of [0, ms]) undiciTimers.tick(each);
      for (let count = 0; count < 5; count++) await nextIteration();
    };
    const caller = new AbortController();
    const outcome = clientFor()(`https://127.0.0.1:${port}`, {
      timeoutMs: 120_000,
      signal: caller.signal,
    }).catch((error) => error);
    const [socket] = await once(silent, "connection");
    const closed = once(socket.resume(), "close");

    await skip(100_000);
    caller.abort("still connecting");
    expect(await outcome).toBe("still connecting");
    await skip(30_000);
    await closed;
  });

  it("opens no connection to a private address, written out or behind a name", async () => {
    const server = await serve();
    for (const url of [server.url, server.at("inside.test"), `https://${server.host}`])
      await expect(clientFor([])(url)).rejects.toMatchObject({ code: "address_refused", retryable: false });
    expect(server.dialled()).toBe(0);
  });

  it("dials the address that it checked, with no second look-up", async () => {
    const server = await serve();
    const resolve = vi.fn(loopback);
    expect((await clientFor(["a.test"], resolve)(server.at("a.test"))).status).toBe(200);
    expect(resolve.mock.calls).toEqual([["a.test"]]);
    expect(server.requests[0].headers.host).toBe(`a.test:${server.port}`);
  });

  it("checks the place that each redirect leads to", async () => {
    const inside = await serve();
    for (const location of [inside.url, inside.at("inside.test")]) {
      const outside = await serve(redirect(302, location));
      await expect(clientFor(["a.test"])(outside.at("a.test"))).rejects.toMatchObject({
        code: "address_refused",
      });
      expect(outside.requests).toHaveLength(1);
    }
    expect(inside.dialled()).toBe(0);
  });

  it.each([
    [302, "GET", ""],
    [303, "GET", ""],
    [307, "POST", "hi"],
  ])("follows a %i with a %s, and takes no credential to another origin", async (status, method, body) => {
    const last = await serve();
    const first = await serve(redirect(status, last.url));
    const headers = { Authorization: "secret", "X-Api-Key": "secret", Accept: "text/plain" };
    await clientFor()(first.url, { method: "POST", body: "hi", headers });
    expect(last.requests).toMatchObject([{ method, body, headers: { accept: "text/plain" } }]);
    expect(JSON.stringify(last.requests)).not.toContain("secret");
  });

  it("gives up on endless redirects, and on one that leaves HTTP", async () => {
    await expect(clientFor()((await serve(redirect(302, "/again"))).url)).rejects.toThrow(
      "more than 10 times",
    );
    await expect(clientFor()((await serve(redirect(302, "data:,a"))).url)).rejects.toThrow(
      "not a valid http://",
    );
  });

  it("follows no redirect when only the headers are wanted", async () => {
    const server = await serve(redirect(307, "/again"));
    expect((await clientFor()(server.url, { headersOnly: true })).status).toBe(307);
    expect(server.requests).toHaveLength(1);
  });

  it("gives the headers of an answer whose body never ends, when only they are wanted", async () => {
    const server = await serve((_, response) => response.write("a"));
    expect((await clientFor()(server.url, { headersOnly: true })).status).toBe(200);
  });

  it("stops reading an answer that is too large, also when it is packed", async () => {
    const endless = await serve((_, response) => response.write("x".repeat(5000)));
    const packed = await serve((_, response) =>
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("x".repeat(5000))),
    );
    for (const { url } of [endless, packed])
      await expect(clientFor()(url, { maxBytes: 4999 })).rejects.toMatchObject({ code: "too_large" });
    expect((await clientFor()(packed.url, { maxBytes: 5000 })).body).toHaveLength(5000);
  });

  it("times out on a look-up, on headers and on a body that never come", async () => {
    const silent = await serve(() => {});
    const stalled = await serve((_, response) => response.write("a"));
    const request = clientFor(["127.0.0.1"], () => new Promise(() => {}));
    for (const url of [silent.at("slow.test"), silent.url, stalled.url])
      await expect(request(url, { timeoutMs: 50 })).rejects.toMatchObject({
        code: "timeout",
        retryable: true,
      });
  });

  it("rejects with the reason of the caller's signal", async () => {
    const controller = new AbortController();
    const server = await serve(() => controller.abort(new Error("no longer wanted")));
    await expect(clientFor()(server.url, { signal: controller.signal })).rejects.toThrow(
      /^no longer wanted$/,
    );
  });

  it("tells a fault of the network from a request that can never be sent", async () => {
    const server = await serve((_, response) => response.destroy());
    await expect(clientFor()(server.url)).rejects.toMatchObject({ code: "request_failed", retryable: true });
    const final = { code: "invalid_request", retryable: false };
    await expect(clientFor()(server.url, { headers: { a: "b\r\nc: d" } })).rejects.toMatchObject(final);
    await expect(clientFor()("not a url")).rejects.toMatchObject(final);
  });
});

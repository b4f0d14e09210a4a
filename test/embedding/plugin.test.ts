import { once } from "node:events";
import { connect } from "node:net";
import websocket from "@fastify/websocket";
import Fastify from "fastify";
import { Client } from "stepwell/client";
import { stepwell } from "stepwell/server";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { fixtureJobs } from "../support/paths.js";
import { afterThisTest } from "../support/scratch.js";
import { Server } from "../support/server.js";
import { freshStore } from "../support/stores.js";

const optionsWith = async (more, defer = afterThisTest) => ({
  jobs: fixtureJobs,
  store: await freshStore(defer),
  threads: 1,
  ...more,
});

describe("under a prefix, in an app with routes and websockets of its own", () => {
  const cleanUps = [];
  let log = "";
  const app = Fastify({ logger: { stream: { write: (line) => (log += line) } } });
  const host = new Server({});
  host.headers = { authorization: "Bearer secret" };

  beforeAll(async () => {
    await app.register(websocket);
    app.get("/chat", { websocket: true }, (socket) => socket.send('"mine"'));
    const options = await optionsWith(
      { prefix: "/ops/jobs", token: "secret", webhookSecret: "whsec_QQ==" },
      (each) => cleanUps.push(each),
    );
    await app.register(stepwell, options);
    app.post("/orders", { schema: { body: { type: "object", required: ["sku"] } } }, ({ body }) => body);
    host.url = await app.listen({ host: "127.0.0.1", port: 0 });
  });
  afterAll(async () => {
    await app.close();
    for (const cleanUp of cleanUps) await cleanUp();
  });

  test("jobs run, with the service's own limits, errors and addresses", async () => {
    const client = new Client({ url: `${host.url}/ops/jobs`, token: "secret" });
    const large = "x".repeat(2_000_000);
    expect((await client.run("echo", large)) === large).toBe(true);
    const { headers, body } = await host.post("/ops/jobs/jobs", '{"type":"echo"}');
    expect(headers.get("location")).toBe(`/ops/jobs/jobs/${body.id}`);
    expect((await host.get("/ops/jobs/nothing")).body.code).toBe("not_found");
    expect((await fetch(`${host.url}/ops/jobs/stats`)).status).toBe(401);
    expect((await host.get("/ops/jobs/openapi.json")).body).toMatchObject({
      servers: [{ url: "/ops/jobs" }],
      paths: { "/jobs": { post: {} } },
    });
  });

  test("a short webhook secret is taken, with a warning that does not show it", () => {
    expect(log).toContain("under 24 bytes");
    expect(log).not.toContain("QQ==");
  });

  test("the pages find their files", async () => {
    for (const path of ["/ops/jobs", "/ops/jobs/docs"]) {
      const page = await fetch(host.url + path);
      const addresses = [...(await page.text()).matchAll(/(?:src|href)="([^"]+)"/g)];
      expect(addresses.length).toBeGreaterThan(1);
      for (const [, address] of addresses) {
        const url = new URL(address, page.url);
        expect(url.origin).toBe(host.url);
        expect((await fetch(url, { method: "HEAD" })).status, address).toBe(200);
      }
    }
  });

  test("both have their websockets, and the app's log does not get the token", async () => {
    const { id } = (await host.post("/ops/jobs/jobs", { type: "echo" })).body;
    const [ours, theirs] = [host.socket(`/ops/jobs/jobs/${id}/events?token=secret`), host.socket("/chat")];
    expect([await ours.closed, ours.frames.at(-1).event]).toEqual([1000, "succeeded"]);
    await expect.poll(() => theirs.frames).toEqual(["mine"]);
    expect(log).toContain("/chat");
    expect(log).not.toContain("secret");
  });

  test("the app's routes keep their own parsing, validation and errors, and need no token", async () => {
    const post = (payload) => app.inject({ method: "POST", url: "/orders", payload });
    expect((await post({ sku: 1 })).json()).toEqual({ sku: 1 });
    expect((await post({})).json().code).toBe("FST_ERR_VALIDATION");
    expect((await post({ sku: "x".repeat(2_000_000) })).statusCode).toBe(413);
    expect((await app.inject("/nothing")).json().error).toBe("Not Found");
  });
});

test("at the root it leaves the app its 404, obeys its hooks, and ends watchers when it closes", async () => {
  const app = Fastify();
  const options = await optionsWith({ auth: false });
  onTestFinished(() => app.close());
  app.setNotFoundHandler((_request, reply) => reply.code(404).send("mine"));
  app.addHook("onRequest", async ({ method }, reply) => {
    if (method === "DELETE") return reply.code(418).send();
  });
  app.register(stepwell, options);
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  expect((await app.inject("/nothing")).body).toBe("mine");

  const { id } = await new Client({ url }).submit("approval");
  expect((await app.inject({ method: "DELETE", url: `/jobs/${id}` })).statusCode).toBe(418);
  const stream = await fetch(`${url}/jobs/${id}/events`, { headers: { accept: "text/event-stream" } });
  const socket = new WebSocket(`${url.replace("http", "ws")}/events`);
  await once(socket, "open");
  const closed = once(socket, "close");
  await app.close();
  expect([(await closed)[0], await stream.text()]).toEqual([1001, expect.stringContaining("submitted")]);
});

test("it closes though a client has left an event stream, sends nothing, or has stopped reading", async () => {
  const app = Fastify().register(stepwell, await optionsWith({ auth: false }));
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  const client = new Client({ url });
  const { id } = await client.submit("approval");
  for await (const _event of client.events(id)) break;

  const unused = connect(app.server.address().port, "127.0.0.1").resume();
  const stalled = new WebSocket(`${url.replace("http", "ws")}/events`);
  onTestFinished(() => {
    unused.destroy();
    stalled.terminate();
  });
  await Promise.all([once(unused, "connect"), once(stalled, "open")]);
  stalled.pause();

  let isClosed = false;
  void app.close().then(() => (isClosed = true));
  await expect.poll(() => isClosed, { timeout: 20_000 }).toBe(true);
});

test("it is not left open by an oversight", async () => {
  await expect(Fastify().register(stepwell, await optionsWith({}))).rejects.toThrow(
    "`token`, or `auth: false`",
  );
});

test("a second websocket plugin is refused with the cure", async () => {
  const app = Fastify().register(stepwell, await optionsWith({ auth: false, prefix: "/jobs" }));
  await expect(app.register(websocket).ready()).rejects.toThrow("before Stepwell");
});

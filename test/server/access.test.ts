import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, it } from "vitest";
import { newJobId } from "#src/model/job-id.js";
import { ScopedTokens } from "#src/server/access/scoped-tokens.js";
import { checkAccessConfig, checkBinding } from "#src/server/access.js";
import { defaults } from "#src/service/config.js";
import { rawRequest } from "../support/raw-http.js";
import { sharedServer } from "../support/server.js";

const TOKEN = "full-s3cret";
const READ_TOKEN = "read-s3cret";
const APP = "https://app.example.com";
const bearer = (token) => ({ authorization: `Bearer ${token}` });

describe("a service with a token", () => {
  const server = sharedServer({
    flags: ["--token", TOKEN, "--allow-origin", `${APP}/`, "--log-level", "trace"],
    env: { STEPWELL_READ_TOKEN: READ_TOKEN },
  });
  server.headers = bearer(TOKEN);
  const statusAs = async (token, method, path) =>
    (await rawRequest(server, method, path, token ? bearer(token) : {})).status;
  const watchToken = async (id, body?) => (await server.post(`/jobs/${id}/watch-token`, body)).body;

  const reads = (id) => [
    `/jobs/${id}`,
    `/jobs/${id}/events`,
    "/jobs",
    "/types",
    "/schedules",
    "/stats",
    "/metrics",
  ];
  const writes = (id) => [
    ...["cancel", "pause", "resume", "retry", "signals/go", "watch-token"].map((verb) => [
      "POST",
      `/jobs/${id}/${verb}`,
    ]),
    ...["/jobs", "/jobs/batch", "/types/echo/pause"].map((path) => ["POST", path]),
    ["DELETE", `/jobs/${id}`],
    ["PUT", "/schedules/a"],
    ["PUT", "/types/a"],
  ];

  it("asks for it on every route but the health checks", async () => {
    const id = await server.submit("approval");
    const routes = [...reads(id).map((path) => ["GET", path]), ...writes(id), ["GET", "/nowhere"]];
    for (const token of [undefined, "wrong", TOKEN.slice(0, -1), `${TOKEN}x`])
      for (const [method, path] of routes) expect(await statusAs(token, method, path), path).toBe(401);
    for (const path of ["/health", "/ready"]) expect(await statusAs(undefined, "GET", path)).toBe(200);
    expect((await rawRequest(server, "GET", "/jobs")).headers["www-authenticate"]).toBe("Bearer");
    expect(await server.socket("/events").closed).toBe(401);
  });

  it("takes ?token= on the events routes, and nowhere else", async () => {
    const { id } = await server.run("echo");
    expect(await statusAs(undefined, "GET", `/jobs/${id}/events?token=${TOKEN}`)).toBe(200);
    expect(await server.socket(`/jobs/${id}/events?token=${READ_TOKEN}`).closed).toBe(1000);
    expect(await server.socket(`/jobs/${id}/events?token=wrong`).closed).toBe(401);
    const { status, body } = await rawRequest(server, "GET", `/jobs/${id}?token=${TOKEN}`);
    expect([status, body.detail]).toEqual([401, expect.stringContaining("only the events routes")]);
  });

  it("lets the read token read everything and write nothing", async () => {
    const id = await server.submit("approval");
    for (const path of reads(id)) expect(await statusAs(READ_TOKEN, "GET", path), path).toBe(200);
    for (const [method, path] of writes(id)) expect(await statusAs(READ_TOKEN, method, path), path).toBe(403);
    await server.reaches(id, "waiting");
  });

  it("lets a watch token read its one job, and nothing else", async () => {
    const [{ id }, other] = [await server.run("echo"), await server.run("echo")];
    const { token, expiresAt } = await watchToken(id);
    expect(Date.parse(expiresAt) - Date.now()).toBeCloseTo(3_600_000, -5);
    for (const path of reads(id).slice(0, 2)) expect(await statusAs(token, "GET", path)).toBe(200);
    expect(await server.socket(`/jobs/${id}/events?token=${token}`).closed).toBe(1000);
    for (const path of reads(other.id)) expect(await statusAs(token, "GET", path), path).toBe(403);
    for (const [method, path] of writes(id)) expect(await statusAs(token, method, path), path).toBe(403);
    expect(await server.socket(`/events?token=${token}`).closed).toBe(403);
    expect(await statusAs(token.replace(id, other.id), "GET", `/jobs/${other.id}`)).toBe(401);
  });

  it("refuses a watch token that has expired, was prolonged, or comes from another service", async () => {
    const { id } = await server.run("echo");
    const { token, expiresAt } = await watchToken(id, { expiresIn: "1ms" });
    await expect
      .poll(async () => (await server.get(`/jobs/${id}`, bearer(token))).body.detail)
      .toContain("expired");
    const later = Date.now() + 60_000;
    for (const bad of [
      token.replace(Date.parse(expiresAt), later),
      new ScopedTokens("another").issueWatchToken(id, later),
    ])
      expect(await statusAs(bad, "GET", `/jobs/${id}`)).toBe(401);
  });

  it("issues no watch token for an unknown job, or for over 30 days", async () => {
    expect(await watchToken(newJobId())).toMatchObject({ status: 404 });
    expect(await watchToken(await server.submit("echo"), { expiresIn: "31d" })).toMatchObject({
      status: 400,
    });
  });

  it("answers under any host name, and gives CORS headers only to an allowed origin", async () => {
    const preflight = {
      "access-control-request-method": "DELETE",
      "access-control-request-headers": "authorization",
    };
    expect(await rawRequest(server, "OPTIONS", "/jobs/a", { origin: APP, ...preflight })).toMatchObject({
      status: 204,
      headers: {
        "access-control-allow-origin": APP,
        "access-control-allow-headers": "authorization",
        "access-control-allow-methods": expect.stringContaining("DELETE"),
      },
    });
    const { id } = await server.run("echo");
    for (const headers of [{}, { ...bearer(TOKEN), accept: "text/event-stream" }]) {
      const answer = await rawRequest(server, "GET", `/jobs/${id}/events`, { origin: APP, ...headers });
      expect(answer.headers["access-control-allow-origin"]).toBe(APP);
    }
    const foreign = { origin: "https://other.example.com", host: "jobs.example.com", ...bearer(TOKEN) };
    const { status, headers } = await rawRequest(server, "GET", "/jobs", foreign);
    expect([status, headers["access-control-allow-origin"]]).toEqual([200, undefined]);
  });

  it("logs no token, even at trace, and keeps watch tokens good across a restart", async () => {
    const { id } = await server.run("echo");
    const { token } = await watchToken(id);
    for (const each of [TOKEN, READ_TOKEN, token]) {
      for (const path of ["/health", "/nowhere", "/%zz", `/jobs/${id}/events`])
        await server.socket(`${path}?token=${each}`).closed;
      const malformed = connect(new URL(server.url).port, "127.0.0.1").resume();
      await once(malformed.end(`GET /?token=${each} HTTP/1.1\r\nbad header\r\n\r\n`), "close");
    }
    await server.kill("SIGTERM");
    expect(server.output).toContain("no websocket handler");
    expect(server.output).toContain("rawPacket");
    for (const each of [TOKEN, READ_TOKEN, token]) {
      expect(server.output).not.toContain(each);
      expect(server.output).not.toContain([...Buffer.from(each)].join());
    }
    await server.start();
    expect(await statusAs(token, "GET", `/jobs/${id}`)).toBe(200);
  });
});

describe("a service without a token", () => {
  const server = sharedServer({ env: { STEPWELL_ALLOW_ORIGIN: `${APP}, http://localhost:5173` } });
  const submit = (headers) => rawRequest(server, "POST", "/jobs", headers, '{"type":"echo"}');

  it.each(["https://other.example.com", "null", "http://localhost:1", "http://app.example.com", ""])(
    "refuses a request or an upgrade from the origin %j",
    async (origin) => {
      const { submitted } = (await server.stats()).counters;
      expect((await submit({ origin })).body).toMatchObject({
        status: 403,
        detail: expect.stringContaining("--allow-origin"),
      });
      expect(await server.socket("/events", { headers: { origin } }).closed).toBe(403);
      expect((await server.stats()).counters.submitted).toBe(submitted);
    },
  );

  it.each(["rebound.example.com", "localhost.example.com", "127.0.0.1.example.com", "a@localhost"])(
    "refuses the host %s, also with an origin to match",
    async (host) => {
      expect((await submit({ host, origin: `http://${host}` })).status).toBe(403);
      expect((await rawRequest(server, "GET", "/jobs", { host })).status).toBe(403);
      expect(await server.socket("/events", { headers: { host } }).closed).toBe(403);
    },
  );

  it("takes its own pages, allowed origins and every name of loopback", async () => {
    const { port } = new URL(server.url);
    for (const origin of [server.url, `http://localhost:${port}`, APP, "http://localhost:5173"])
      expect((await submit({ origin })).status, origin).toBe(202);
    for (const host of ["localhost", `LOCALHOST:${port}`, `[::1]:${port}`, "jobs.localhost:8080"])
      expect((await submit({ host })).status, host).toBe(202);
  });

  it("with --no-auth takes any host, and still no foreign origin", async () => {
    await server.crash({ flags: ["--no-auth"] });
    const host = "jobs.example.com";
    expect((await submit({ host })).status).toBe(202);
    expect((await submit({ host, origin: `https://${host}` })).status).toBe(202);
    expect((await submit({ host, origin: "https://other.example.com" })).status).toBe(403);
  });
});

describe("the settings", () => {
  it.each([
    [{ token: "" }, "not empty"],
    [{ token: "a", readToken: "b c" }, "read token must be"],
    [{ readToken: "a" }, "needs --token"],
    [{ token: "a", readToken: "a" }, "the same as --token"],
    [{ allowHosts: ["http://billing"] }, "--allow-host cannot take"],
    [{ webhookSecret: "hunter2" }, /^--webhook-secret must be(?!.*hunter2)/],
    [{ allowOrigins: ["*"] }, "any web page"],
    [{ allowOrigins: ["app.example.com"] }, "a scheme and a host"],
    [{ allowOrigins: ["localhost:5173"] }, "a scheme and a host"],
    [{ allowOrigins: ["https://*.example.com"] }, "a scheme and a host"],
  ])("cannot be %j", (changes, message) => {
    expect(() => checkAccessConfig({ ...defaults, ...changes })).toThrow(message);
  });

  it("bind beyond loopback only with a token or --no-auth", () => {
    const open = { ...defaults, host: "0.0.0.0" };
    expect(() => checkBinding(open)).toThrow("--token");
    for (const config of [
      { ...open, token: "a" },
      { ...open, auth: false },
      { ...defaults, host: "::1" },
    ])
      expect(() => checkBinding(config)).not.toThrow();
  });
});

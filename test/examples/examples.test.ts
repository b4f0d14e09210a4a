import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const ledger = mkdtempSync(join(tmpdir(), "stepwell-"));
afterAll(() => rmSync(ledger, { recursive: true }));
const server = sharedServer({ jobs: `${root}examples`, env: { LEDGER: ledger } });

test("the commands that the start prints submit a job that greets", async () => {
  const [, body] = await server.printed(/Submit a job: .* -d '(.*?)'/);
  const { id, input } = (await server.post("/jobs", body)).body;
  expect(input).toEqual({ name: "world", seconds: 5 });
  await server.post(`/jobs/${id}/cancel`);
  expect((await server.run("hello", { name: "you", seconds: 0 })).output).toBe("Hello, you!");
});

test("checksum hashes a real folder although it is killed midway, and its watcher sees each event once", async () => {
  const folder = `${root}node_modules/zod`;
  const id = await server.submit("checksum", { folder });
  const before = server.socket(`/jobs/${id}/events`);
  before.socket.on("message", () => before.frames.length === 200 && server.kill());
  await before.closed;
  expect(before.frames.at(-1).event).not.toBe("succeeded");

  await server.crash();
  const after = server.socket(`/jobs/${id}/events?after=${before.frames.at(-1).seq}`);
  expect(await after.closed).toBe(1000);
  const events = [...before.frames, ...after.frames];
  expect(events).toEqual(await server.events(id));

  const files = readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort()
    .map((path) => ({
      path,
      sha256: createHash("sha256")
        .update(readFileSync(join(folder, path)))
        .digest("hex"),
    }));
  expect(events.at(-1).data.output).toEqual({ files });
  const progress = events.filter(({ event }) => event === "progress").map(({ data }) => data.done);
  expect(progress).toEqual(files.map((_, index) => index + 1));
});

test("fetch-urls tries again after a 503 and a dropped connection, but not after a 404", async () => {
  const hits = {};
  const site = createServer((request, response) => {
    hits[request.url] = (hits[request.url] ?? 0) + 1;
    if (request.url === "/missing") response.writeHead(404).end();
    else if (hits[request.url] > 1) response.end("hello");
    else if (request.url === "/busy") response.writeHead(503, { "retry-after": "0" }).end();
    else response.destroy();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void site.close());
  await once(site, "listening");

  const urls = ["busy", "drops", "missing"].map((path) => `http://127.0.0.1:${site.address().port}/${path}`);
  expect((await server.run("fetch-urls", { urls })).output).toEqual([
    { url: urls[0], status: 200, bytes: 5 },
    { url: urls[1], status: 200, bytes: 5 },
    { url: urls[2], error: `${urls[2]} answered 404` },
  ]);
  expect(hits).toEqual({ "/busy": 2, "/drops": 2, "/missing": 1 });
});

test("primes fans out to children, of which four run at once", async () => {
  const { id, output } = await server.run("primes", { below: 10_000_000 });
  expect(output).toEqual({ primes: 664_579 });
  const { jobs } = (await server.get(`/jobs?parent=${id}`)).body;
  const runningAt = (at) =>
    jobs.filter(({ startedAt, finishedAt }) => startedAt <= at && at < finishedAt).length;
  expect([jobs.length, Math.max(...jobs.map(({ startedAt }) => runningAt(startedAt)))]).toEqual([10, 4]);
});

test("approval ends with the decision, or without one when the time is up", async () => {
  const id = await server.submit("approval", { subject: "a refund" });
  await server.post(`/jobs/${id}/signals/decision`, { approved: true, by: "finance" });
  expect((await server.ended(id)).output).toEqual({ approved: true, by: "finance" });
  expect((await server.run("approval", { subject: "a refund", within: "50ms" })).output).toEqual({
    approved: false,
    by: "timeout",
  });
});

test("order undoes its stages, last first, when one fails", async () => {
  const { id, state } = await server.run("order", { customer: "a shop", failAt: "ship" });
  const steps = (await server.events(id))
    .filter(({ event }) => event === "step")
    .map(({ data }) => data.name);
  expect([state, readdirSync(ledger)]).toEqual(["failed", []]);
  expect(steps).toEqual(["reserve", "charge", "ship", "undo charge", "undo reserve"]);

  await server.run("order", { customer: "a shop" });
  expect(readdirSync(ledger).map((entry) => entry.split("-")[0])).toEqual(["charge", "reserve", "ship"]);
});

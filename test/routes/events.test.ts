import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const UNKNOWN = "01900000-0000-7000-8000-000000000000";

test("a watcher gets every event once and in order, whenever it subscribes, and then a clean close", async () => {
  await Promise.all(
    Array.from({ length: 26 }, async (_, index) => {
      const id = await server.submit("chatty", { events: 20, pauseMs: 1 });
      await sleep(index * 2);
      const { frames, closed } = server.socket(`/jobs/${id}/events`);
      expect(await closed).toBe(1000);
      expect(frames).toEqual(await server.events(id));
      expect(frames.map(({ seq }) => seq)).toEqual(Array.from({ length: 43 }, (_, n) => n + 1));
      expect([frames[0], frames.at(-1)]).toMatchObject([
        { job: id, event: "submitted" },
        { event: "succeeded" },
      ]);
    }),
  );
});

test("after the end a watcher gets what it has missed, which may be nothing", async () => {
  const { id } = await server.run("chatty", { events: 3 });
  for (const [after, expected] of [
    [0, [1, 2, 3, 4, 5, 6]],
    [4, [5, 6]],
    [6, []],
    [99, []],
  ]) {
    const { frames, closed } = server.socket(`/jobs/${id}/events?after=${after}`);
    expect([await closed, frames.map(({ seq }) => seq)]).toEqual([1000, expected]);
  }
});

test("a watcher that keeps dropping and resuming misses nothing", async () => {
  const id = await server.submit("chatty", { events: 100, pauseMs: 1 });
  const seen = [];
  while (seen.at(-1)?.event !== "succeeded") {
    const { socket, frames, closed } = server.socket(`/jobs/${id}/events?after=${seen.length}`);
    socket.on("message", () => frames.length === 15 && socket.terminate());
    await closed;
    seen.push(...frames.slice(0, 15));
  }
  expect(seen).toEqual(await server.events(id));
});

test("as JSON, events come a thousand to a page", async () => {
  const { id } = await server.run("chatty", { events: 1500, size: 500 });
  const page = async (after) => {
    const { events, nextAfter } = (await server.get(`/jobs/${id}/events?after=${after}`)).body;
    return [events.length, events[0]?.seq, nextAfter];
  };
  expect([await page(0), await page(1000), await page(1503)]).toEqual([
    [1000, 1, 1000],
    [503, 1001, 1503],
    [0, undefined, 1503],
  ]);
});

test("watching a job that is unknown or deleted is a 404, before any upgrade", async () => {
  const { id: deleted } = await server.run("echo");
  await server.request("DELETE", `/jobs/${deleted}`);
  for (const id of [UNKNOWN, deleted, "nonsense"]) {
    expect(await server.socket(`/jobs/${id}/events`).closed).toBe(404);
    expect((await server.get(`/jobs/${id}/events`, { accept: "text/event-stream" })).status).toBe(404);
    expect((await server.get(`/jobs/${id}?wait=1h`)).status).toBe(404);
  }
});

test("one socket follows many jobs, each from where it likes, until it unsubscribes", async () => {
  const [first, second, third] = await Promise.all([1, 2, 3].map(() => server.submit("approval")));
  const { frames, send, socket } = server.socket("/events");
  await send({ op: "subscribe", job: first });
  await send({ op: "subscribe", job: second, after: 2 });
  await send({ op: "subscribe", job: third });
  await send({ op: "unsubscribe", job: third });
  await expect
    .poll(() => frames.filter(({ op }) => op))
    .toEqual([
      { op: "subscribed", job: first },
      { op: "subscribed", job: second, after: 2 },
      { op: "subscribed", job: third },
      { op: "unsubscribed", job: third },
    ]);
  expect((await server.stats()).watchers).toBe(1);

  for (const id of [third, second, first]) {
    await server.post(`/jobs/${id}/signals/go`);
    await server.ended(id);
  }
  const eventsOf = (id) => frames.filter(({ job, op }) => job === id && !op);
  await expect.poll(() => eventsOf(first)).toEqual(await server.events(first));
  await expect.poll(() => eventsOf(second)).toEqual((await server.events(second)).slice(2));
  expect(eventsOf(third).map(({ event }) => event)).not.toContain("signal");
  socket.close();
  await expect.poll(async () => (await server.stats()).watchers).toBe(0);
});

test("the topics give state changes, of one type if asked, and stats", async () => {
  const { frames, send, socket } = server.socket("/events");
  await send({ op: "subscribe", topic: "jobs", type: "add" });
  await send({ op: "subscribe", topic: "stats" });
  await expect
    .poll(() => frames.find(({ topic, op }) => topic === "stats" && !op)?.counters)
    .toHaveProperty("submitted");
  await server.run("echo");
  const { id } = await server.run("add", { a: 1 });
  await expect
    .poll(() => frames.filter(({ topic, op }) => topic === "jobs" && !op))
    .toMatchObject(["running", "succeeded"].map((state) => ({ job: id, type: "add", state })));
  socket.close();
});

test.each([
  [
    { op: "subscribe", job: UNKNOWN, after: 3 },
    { job: UNKNOWN, after: 3, code: "not_found" },
  ],
  [
    { op: "subscribe", topic: "job" },
    { topic: "job", code: "invalid_request" },
  ],
  [{ op: "subscribe", jobs: UNKNOWN }, { detail: expect.stringContaining("did you mean `job`") }],
  [{ op: "subscribe" }, { detail: "give one of `job`, `stream` and `topic`." }],
  ["{", { code: "invalid_body" }],
])("the frame %j is answered with an error, and the socket goes on", async (frame, expected) => {
  const { frames, send, socket } = server.socket("/events");
  await send(frame);
  await send({ op: "subscribe", topic: "jobs" });
  await expect
    .poll(() => frames.slice(0, 2))
    .toMatchObject([{ op: "error", ...expected }, { op: "subscribed" }]);
  socket.close();
});

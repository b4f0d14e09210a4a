import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}test/fixtures/streams` });

async function paged(id, after = 0) {
  const all = [];
  for (let page = { nextAfter: after }; !all.at(-1)?.end; all.push(...page.entries))
    page = (await server.get(`/jobs/${id}/stream?after=${page.nextAfter}`)).body;
  return all;
}

test("every form gives the same entries, live or late, from any number", async () => {
  const id = await server.submit("talk", 6000);
  await server.reaches(id, "waiting");
  const socket = server.socket(`/jobs/${id}/stream`);
  const shared = server.socket("/events");
  await shared.send({ op: "subscribe", stream: id, after: 5990 });
  await shared.send({ op: "subscribe", job: id });
  const sent = server.get(`/jobs/${id}/stream`, { accept: "text/event-stream", "last-event-id": "11995" });
  await expect.poll(() => socket.frames.length).toBe(6000);
  await server.post(`/jobs/${id}/signals/go`);
  expect(await socket.closed).toBe(1000);

  const entries = await paged(id);
  expect(entries.map(({ seq }) => seq)).toEqual(Array.from({ length: 12_001 }, (_, index) => index + 1));
  expect(entries.slice(-2)).toEqual([
    { seq: 12_000, step: expect.any(String), name: "second", chunk: "second 5999".padEnd(100) },
    { seq: 12_001, end: "succeeded" },
  ]);
  expect(socket.frames).toEqual(entries);
  expect(await paged(id, 7777)).toEqual(entries.slice(7777));
  expect((await sent).body).toBe(
    entries
      .slice(11_995)
      .map((entry) => `id: ${entry.seq}\ndata: ${JSON.stringify(entry)}\n\n`)
      .join(""),
  );
  await expect
    .poll(() => shared.frames.filter(({ end, event }) => end ?? event === "succeeded"))
    .toHaveLength(2);
  expect(shared.frames.filter(({ op, stream }) => stream && !op)).toEqual(
    entries.slice(5990).map((entry) => ({ stream: id, ...entry })),
  );
  shared.socket.close();

  expect((await server.get(`/jobs/${id}/stream?after=12001`)).body).toEqual({
    entries: [],
    nextAfter: 12_001,
  });
  expect((await server.get(`/jobs/${id}/stream?after=12001`, { accept: "text/event-stream" })).status).toBe(
    204,
  );
  await server.request("DELETE", `/jobs/${id}`);
  expect((await server.get(`/jobs/${id}/stream`)).status).toBe(404);
});

test("a job that wrote nothing has only its end", async () => {
  const id = await server.submit("talk", 0);
  const socket = server.socket(`/jobs/${id}/stream`);
  await socket.opened;
  expect((await server.get(`/jobs/${id}/stream`)).body).toEqual({ entries: [], nextAfter: 0 });
  await server.post(`/jobs/${id}/cancel`);
  await socket.closed;
  expect(socket.frames).toEqual([{ seq: 1, end: "cancelled" }]);
});

test("a pool task writes too, with no set-up, and one with a second parameter of its own is left alone", async () => {
  const { id, output } = await server.run("compute", 1500);
  const attempt = Array.from({ length: 1500 }, (_, index) => String(index));
  const told = (await paged(id)).map(({ chunk, reset, end }) => chunk?.trimEnd() ?? reset ?? end);
  expect([output, told]).toEqual(["undefined", [...attempt, true, ...attempt, "last", "succeeded"]]);
});

test("the topic `jobs` filters by key and tag", async () => {
  const shared = server.socket("/events");
  await shared.send({ op: "subscribe", topic: "jobs", key: "mine" });
  await shared.send({ op: "subscribe", topic: "jobs", type: "talk", tag: "red" });
  await expect.poll(() => shared.frames).toHaveLength(2);
  const fields = [{ key: "other", tags: ["blue"] }, { key: "mine" }, { tags: ["blue", "red"] }];
  const { ids } = (
    await server.post(
      "/jobs/batch",
      fields.map((each) => ({ type: "talk", delay: "1d", ...each })),
    )
  ).body;
  await expect
    .poll(() => shared.frames.slice(2))
    .toMatchObject([
      { job: ids[1], key: "mine", tags: [] },
      { job: ids[2], key: null, tags: ["blue", "red"] },
    ]);
  shared.socket.close();
});

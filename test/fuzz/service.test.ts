// Whatever is sent to a real server, it answers, and never with a fault of its own.
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { sharedServer } from "../support/server.js";
import { anyText, damaged, durationText, runs, scaled, textOf } from "./arbitraries.js";

const server = sharedServer();
afterAll(() => expect(server.output).not.toMatch(/"level":[56]0/));

const holds = (arbitrary, check, count) => fc.assert(fc.asyncProperty(arbitrary, check), runs(count));

function expectSound({ status, body }) {
  expect(status, body.detail).toBeLessThan(500);
  if (status >= 400)
    expect(body).toMatchObject({ status, code: expect.any(String), detail: expect.any(String) });
  expect(body.detail ?? "").not.toMatch(/\p{Cc}/u);
}

const anything = fc.oneof(fc.jsonValue({ maxDepth: 2 }), anyText, durationText, fc.integer());
const some = (names, required = {}) =>
  fc.record(
    { ...required, ...Object.fromEntries(names.map((name) => [name, anything])) },
    { requiredKeys: Object.keys(required) },
  );
const submission = fc.oneof(
  ...["input", "key", "priority", "delay", "runAt", "timeout", "tags"].map((field) =>
    some([field], { type: fc.constantFrom("echo", "add") }),
  ),
  fc.dictionary(anyText, anything, { maxKeys: 2 }).map((fields) => ({ type: "echo", ...fields })),
);

it("answers any body", async () => {
  const id = await server.submit("approval", null, { delay: "1d" });
  const json = (values) => values.map((each) => JSON.stringify(each));
  const routes = fc.oneof(
    fc.tuple(fc.constant("POST /jobs"), fc.oneof(json(submission), damaged(json(submission)))),
    fc.tuple(
      fc.constant("POST /jobs/batch"),
      damaged(fc.array(json(submission), { maxLength: 3 }).map((each) => each.join("\n"))),
    ),
    fc.tuple(fc.constant(`POST /jobs/${id}/signals/go`), damaged(json(anything))),
    fc.tuple(fc.constant(`POST /jobs/${id}/watch-token`), json(some(["expiresIn"]))),
    fc.tuple(fc.constant("PUT /schedules/a"), json(some(["cron", "timezone", "every"], { job: submission }))),
  );
  const form = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(text, "utf16le"),
    (text) => Buffer.from(text, "latin1"),
    (text) => gzipSync(text),
    (text) => gzipSync(text).subarray(0, text.length),
  );
  const type = textOf(["application/json", "a/b", ";", " ", "charset=", '"', "utf-8", "gbk", "\\", ","], 4);
  await holds(
    fc.tuple(routes, form, type),
    async ([[route, text], encode, contentType]) => {
      const headers = {
        "content-type": contentType,
        ...(text.length % 2 ? { "idempotency-key": `${text.length}` } : {}),
      };
      expectSound(await server.request(...route.split(" "), encode(text), headers));
    },
    600,
  );
});

it("answers any cursor, query or path", async () => {
  const { id } = await server.run("echo");
  const value = fc.oneof(
    damaged(fc.constant(id), [..."0fg-%"]),
    durationText,
    textOf(["%00", "%ff", "%ed%a0%be", "%0a", "%", "+", "'", "9", "&limit=", "&__proto__=", "[]"], 4),
  );
  const place = fc.constantFrom(
    ...["cursor", "limit", "state", "tag", "parent"].map((name) => `/jobs?${name}=`),
    ...[
      `/jobs/${id}?wait=`,
      `/jobs/${id}/events?after=`,
      "/schedules?from=",
      "/jobs/",
      "/types/",
      "/schedules/",
    ],
  );
  await holds(fc.tuple(place, value), async (parts) => expectSound(await server.get(parts.join(""))), 400);
});

it("answers every websocket frame once, and stays open", async () => {
  const id = await server.submit("approval");
  await server.reaches(id, "waiting");
  const { socket, frames, opened } = server.socket("/events");
  await opened;
  const op = fc.constantFrom("subscribe", "unsubscribe");
  const requests = fc.oneof(
    some(["op", "job", "topic"]),
    some(["after"], { op, job: fc.constant(id) }),
    some(["type"], { op, topic: fc.constant("jobs") }),
  );
  const texts = damaged(requests.map((each) => JSON.stringify(each)));
  const sent = fc
    .sample(fc.oneof(texts, fc.uint8Array()), { ...runs(1000), numRuns: scaled(1000) })
    .concat("[".repeat(30_000) + "]".repeat(30_000));
  for (const frame of sent) socket.send(frame);

  const answers = () => frames.filter((frame) => "op" in frame);
  await expect.poll(() => answers().length).toBe(sent.length);
  expect(answers().filter(({ code }) => code === "internal")).toEqual([]);
  expect(new Set(answers().map((answer) => answer.op))).toEqual(
    new Set(["subscribed", "unsubscribed", "error"]),
  );
  expect(socket.readyState).toBe(socket.OPEN);
  socket.close();
});

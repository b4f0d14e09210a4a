import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { toSubmission } from "#src/model/submission.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const MiB = 1024 * 1024;

const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const echo = (json) => `{"type":"echo","input":${json}}`;
const refusal = (status, text) => ({ status, detail: expect.stringContaining(text) });

describe.each([
  ["an input", (json) => server.post("/jobs", echo(json))],
  ["an input in a batch", (json) => server.post("/jobs/batch", `[${echo(json)}]`)],
  ["a signal", async (json) => server.post(`/jobs/${await server.submit("approval")}/signals/go`, json)],
])("%s", (_, send) => {
  it("may be 4 MiB, counted in bytes", async () => {
    const text = "é".repeat(2 * MiB - 1);
    expect((await send(`"${text}"`)).status).toBe(202);
    expect((await send(`"${text}x"`)).body).toMatchObject(refusal(413, "over 4 MiB"));
  });

  it("may be nested 100 deep", async () => {
    expect((await send(nested(100))).status).toBe(202);
    for (const depth of [101, 8000, MiB])
      expect((await send(nested(depth))).body).toMatchObject(refusal(400, "nested more than 100 deep"));
  });
});

describe("a body", () => {
  it("is refused before its millions of values are built", async () => {
    const { body } = await server.post("/jobs", echo(`[${"{},".repeat(4 * MiB)}`));
    expect(body).toMatchObject(refusal(413, "over 4 MiB by line 1"));
  });

  it("that is too large gets its answer while it is still being sent", async () => {
    expect((await server.post("/jobs", Buffer.alloc(17 * MiB, " "))).body).toMatchObject(
      refusal(413, "16 MiB"),
    );
    expect((await server.post("/jobs/batch", Buffer.alloc(33 * MiB, " "))).body).toMatchObject(
      refusal(413, "32 MiB"),
    );
  });

  it("is unpacked no further than its limit", async () => {
    const mebibyte = gzipSync(Buffer.alloc(MiB, "\n"));
    const packed = (count) => Buffer.concat([gzipSync(echo(1)), ...Array(count).fill(mebibyte)]);
    expect((await server.post("/jobs/batch", packed(31))).status).toBe(202);
    for (const count of [32, 8000])
      expect((await server.post("/jobs/batch", packed(count))).body).toMatchObject(
        refusal(413, "32 MiB once unpacked"),
      );
    expect((await server.post("/jobs", packed(16))).body).toMatchObject(refusal(413, "16 MiB once unpacked"));
  });
});

it("takes a batch of 10,000 jobs and no more, in either form", async () => {
  const jobs = (count) => Array(count).fill('{"type":"echo","delay":"1d"}');
  expect((await server.post("/jobs/batch", `[${jobs(10_000)}]`)).body.ids).toHaveLength(10_000);
  for (const body of [`[${jobs(10_001)}]`, jobs(10_001).join("\n")])
    expect((await server.post("/jobs/batch", body)).body).toMatchObject(refusal(413, "more than 10000 jobs"));
});

it.each([
  ["key", (key) => server.post("/jobs", { type: "echo", key })],
  ["tag", (tag) => server.post("/jobs", { type: "echo", tags: [tag] })],
  ["idempotency key", (key) => server.post("/jobs", { type: "echo" }, { "idempotency-key": key })],
  ["signal's name", async (name) => server.post(`/jobs/${await server.submit("approval")}/signals/${name}`)],
])("takes a %s of 256 characters and no more", async (_, send) => {
  expect((await send("é".repeat(256))).status).toBe(202);
  expect((await send("é".repeat(257))).body).toMatchObject(refusal(400, "256 characters at most"));
});

it("refuses a name that is too long for the router, and shows no more of it than a line", async () => {
  const { body } = await server.post(`/types/${"a".repeat(5000)}/pause`);
  expect(body).toMatchObject(refusal(400, "256 characters at most"));
  expect(body.detail.length).toBeLessThan(200);
});

it("takes 32 tags and no more", async () => {
  const send = (length) =>
    server.post("/jobs", { type: "echo", tags: Array.from({ length }, (_, n) => `t${n}`) });
  expect((await send(32)).body.tags).toHaveLength(32);
  for (const length of [33, 100_000])
    expect((await send(length)).body).toMatchObject(refusal(400, "32 tags at most"));
});

describe("a large input", () => {
  const submit = (schema, input) =>
    toSubmission({ type: "a", input }, { latest: () => ({ name: "a", version: 1, input: schema }) }, 0);
  const zeros = Array(20_000).fill(0);

  it("is parsed as a small one is", () => {
    expect(submit(z.array(z.coerce.string()), zeros).input).toBe(JSON.stringify(zeros.map(String)));
    expect(() => submit(z.strictObject({ items: z.any() }), { items: 1, itmes: zeros })).toThrow(
      "did you mean `items`",
    );
  });

  it("is checked no further than its first item of a wrong type", () => {
    let checked = 0;
    const item = z.preprocess((value) => ++checked && value, z.string());
    expect(() => submit(z.array(item), zeros)).toThrow("`input[0]`: Invalid input: expected string");
    expect(checked).toBe(1);
  });

  it("has only the faults worded that are shown", () => {
    let worded = 0;
    const item = z.number().min(1, { error: () => `fault ${++worded}` });
    expect(() => submit(z.array(item), zeros)).toThrow("`input[2]`: fault 3. There are more faults.");
    expect(worded).toBe(20);
  });
});

describe("a websocket", () => {
  it("takes a frame of 64 KiB, and is closed with 1009 for a larger one", async () => {
    const { send, frames, closed } = server.socket("/events");
    const frame = '{"op":"subscribe","topic":"jobs","type":"none"}';
    await send(frame.padEnd(64 * 1024));
    await expect.poll(() => frames).toMatchObject([{ op: "subscribed" }]);
    await send(frame.padEnd(64 * 1024 + 1));
    expect(await closed).toBe(1009);
  });

  it("holds 10,000 subscriptions and no more", async () => {
    const { send, frames, socket } = server.socket("/events");
    for (let n = 0; n <= 10_000; n++) await send({ op: "subscribe", topic: "jobs", type: `t${n}` });
    await expect.poll(() => frames.length).toBe(10_001);
    expect(frames.filter(({ op }) => op !== "subscribed")).toMatchObject([
      { type: "t10000", code: "too_large" },
    ]);
    socket.close();
  });
});

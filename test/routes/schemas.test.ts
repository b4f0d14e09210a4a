import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}test/fixtures/schemas` });

test.each([10, 200_000])(
  "an input and a signal of %i letters are refused unless they fit",
  async (length) => {
    const text = "x".repeat(length);
    const input = await server.post("/jobs", { type: "review", input: { title: [text] } });
    expect(input.body).toMatchObject({ status: 400, errors: [{ path: "input.title" }] });

    const id = await server.submit("review", { title: text });
    const signal = await server.post(`/jobs/${id}/signals/approve`, { by: [text] });
    expect(signal.body).toMatchObject({ status: 400, errors: [{ path: "by" }] });
    expect((await server.post(`/jobs/${id}/signals/approve`, { by: text })).status).toBe(202);
    expect((await server.ended(id)).output).toEqual({ by: text, stars: 3 });
  },
);

test("another type's signal of the same name takes any body", async () => {
  const id = await server.submit("unchecked");
  await server.post(`/jobs/${id}/signals/approve`, [1]);
  expect((await server.ended(id)).output).toEqual([1]);
});

test("a type shows the JSON Schemas of its input and its signals", async () => {
  expect((await server.get("/types/review")).body).toMatchObject({
    input: { required: ["title"], properties: { title: { type: "string" } } },
    signals: { approve: { required: ["by"] } },
  });
});

import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { startServer } from "../support/server.js";

test("the agent's stand-in says what it is, and its refund waits for the link", async () => {
  const flags = ["--public-url", "https://jobs.example.com"];
  const server = await startServer({ jobs: `${root}examples`, flags, env: { MODEL_URL: "" } });
  const id = await server.submit("agent", { prompt: "Please refund order 1042." });
  const [, path] = await server.printed(/"url":"https:\/\/jobs.example.com([^"]+)"/);
  await server.reaches(id, "waiting");
  await server.post(path);
  const { output } = await server.ended(id);
  expect(output).toContain("Order 1042 is refunded");
  const { entries } = (await server.get(`/jobs/${id}/stream`)).body;
  const text = entries.map(({ chunk }) => chunk ?? "").join("");
  expect([entries.length > 20, text.startsWith("I am a scripted stand-in"), text.endsWith(output)]).toEqual([
    true,
    true,
    true,
  ]);
});

import { expect, test } from "vitest";
import { docExamples } from "../support/doc-examples.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

test("the job modules in the manual do what it says", async () => {
  const modules = [
    "README.md",
    "docs/jobs.md",
    "docs/orchestration.md",
    "docs/submitting.md",
    "docs/schedules.md",
    "docs/from-bullmq.md",
  ]
    .flatMap(docExamples)
    .filter(({ label }) => label.endsWith(".ts"));
  const jobs = scratchFolder(Object.fromEntries(modules.map(({ label, code }) => [label, code])));
  const server = await startServer({ jobs });

  expect((await server.run("greet", { who: "you" })).output).toBe("Hello, you");
  expect((await server.run("branches")).output).toEqual([1, 4, 9, 16, 25, 36]);

  expect((await server.run("mail", { to: "you" })).output).toBe("sent to you");

  await server.submit("notify", { document: "plan", editor: "Ada" });
  const notify = await server.submit("notify", { document: "plan", editor: "Grace" });
  await server.post(`/jobs/${notify}/run-now`);
  expect((await server.ended(notify)).output).toBe("Grace has edited plan");

  const { id, scheduledFor } = (await server.post("/schedules/nightly-report/trigger")).body;
  expect((await server.ended(id)).output).toBe(`pdf for ${scheduledFor}`);

  const lease = await server.submit("lease");
  await server.post(`/jobs/${lease}/cancel`);
  await server.ended(lease);
  expect((await server.events(lease)).slice(-2)).toMatchObject([
    { data: { result: "given back" } },
    { event: "cancelled" },
  ]);

  const publish = await server.submit("publish", { path: `${jobs}/greet.ts` });
  await server.post(`/jobs/${publish}/signals/approve`, { by: "me" });
  expect((await server.ended(publish)).output).toEqual({ copy: `${jobs}/greet.ts.published`, by: "me" });
});

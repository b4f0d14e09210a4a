import { expect, test } from "vitest";
import { docExamples } from "../support/doc-examples.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

test("the manual's typed signal and set-up do what it says", async () => {
  const modules = docExamples("docs/jobs.md").filter(({ label }) =>
    ["review.ts", "setup.ts"].includes(label),
  );
  const server = await startServer({
    jobs: scratchFolder(Object.fromEntries(modules.map(({ label, code }) => [label, code]))),
  });
  expect((await server.run("quote")).output).toBe(3);
  const id = await server.submit("review");
  await server.post(`/jobs/${id}/signals/approve`, { by: "me" });
  expect((await server.ended(id)).output).toBe("3 stars from me");
});

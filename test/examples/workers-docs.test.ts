import { beforeEach, describe, vi } from "vitest";
import { docExamples, testExamplesOf } from "../support/doc-examples.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

describe.each(["docs/workers.md", "docs/limits.md"])("%s", (page) => {
  beforeEach(async () => {
    const { label, code } = docExamples(page).find(({ label }) => label.endsWith(".ts"));
    const server = await startServer({ jobs: scratchFolder({ [label]: code }) });
    vi.stubEnv("STEPWELL_URL", server.url);
  });

  testExamplesOf(page);
});

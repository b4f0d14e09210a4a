import { beforeEach, vi } from "vitest";
import { docExamples, testExamplesOf } from "../support/doc-examples.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

beforeEach(async () => {
  const { label, code } = docExamples("docs/streams.md").find(({ label }) => label.endsWith(".ts"));
  const server = await startServer({ jobs: scratchFolder({ [label]: code }) });
  vi.stubEnv("STEPWELL_URL", server.url);
});

testExamplesOf("docs/streams.md");

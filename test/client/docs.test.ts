import { beforeEach, vi } from "vitest";
import { testExamplesOf } from "../support/doc-examples.js";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ jobs: `${root}examples` });
beforeEach(() => void vi.stubEnv("STEPWELL_URL", server.url));

testExamplesOf("docs/client.md");

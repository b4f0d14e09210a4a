import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const bin = `${root}dist/src/cli/main.js`;
export const fixtureJobs = `${root}test/fixtures/jobs`;

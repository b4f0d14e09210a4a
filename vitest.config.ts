import { defineConfig } from "vitest/config";

// Tests import the build, as `stepwell/…` or `#src/…`: worker threads and child processes cannot load
// TypeScript, and this way every thread runs exactly the code that ships.
export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});

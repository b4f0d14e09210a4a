import { defineConfig } from "vitest/config";

const POSTGRES_ONLY = ["test/store/postgres/**", "test/cluster/**"];
/** SQLite's own tests, and those that never reach a store. */
const NOT_ON_POSTGRES = [
  "test/store/sqlite/**",
  "test/server/watch/connection.test.ts",
  "test/runner/inference.test.ts",
  "test/release/surface.test.ts",
  "test/server/{access,bodies,limits}.test.ts",
  "test/service/threads/queue-channel.test.ts",
];

const onPostgres = (name: string, files: string) => ({
  extends: true as const,
  test: {
    name,
    include: [files],
    exclude: NOT_ON_POSTGRES,
    // Properties of replay, which no store changes, get their many runs on SQLite.
    env: { RUNS: process.env.RUNS ?? "12" },
    globalSetup: "test/support/postgres-setup.ts",
  },
});

// Tests import the build, as `stepwell/…` or `#src/…`: worker threads and child processes cannot load
// TypeScript, and this way every thread runs exactly the code that ships.
export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "sqlite", include: ["test/**/*.test.ts"], exclude: POSTGRES_ONLY } },
      onPostgres("postgres", "test/{store,engine,runner,programs,loader,release}/**/*.test.ts"),
      // These start hundreds of processes, so `npm test` leaves them to `npm run test:cluster`.
      onPostgres("cluster", "test/{routes,server,service,cluster}/**/*.test.ts"),
    ],
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});

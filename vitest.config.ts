import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { SlowFirstSequencer } from "./test/support/sequencer.js";

// A file's name and folder decide which suites run it, and test/scripts/suites.unit.test.ts checks that one does.

/** These start no process, and need no database server or file. */
const UNIT = "test/**/*.unit.test.ts";
/** Each test of these starts a service of its own and waits long for it, so `npm test` leaves them out. */
const SLOW = "test/**/*.slow.test.ts";
const POSTGRES_ONLY = ["test/store/postgres/**", "test/cluster/**"];
/** SQLite's own tests, and those that never reach a store. */
const NOT_ON_POSTGRES = [
  "test/store/sqlite/**",
  "test/runner/inference.test.ts",
  "test/release/surface.test.ts",
  "test/server/{access,bodies,limits}.test.ts",
];
/** Besides unit tests, the files that test/support/runs.ts shortens in `npm test`. */
const SHORTENED = [
  "test/fuzz/*.test.ts",
  "test/service/{crash,shutdown,start}.test.ts",
  "test/store/sqlite/staged-jobs.test.ts",
];

const under = (folders: string) => `test/{${folders}}/**/*.test.ts`;

const project = (name: string, include: string[], options = {}) => ({
  extends: true as const,
  test: {
    name,
    include,
    // A worker runs one file after another and imports the build once, so a test must undo what it patches.
    isolate: false,
    unstubEnvs: true,
    // A test that trusts a certificate sets its own. Each of hundreds of processes would parse these at its start.
    env: { NODE_EXTRA_CA_CERTS: "" },
    ...options,
  },
});

const onPostgres = (name: string, folders: string, { exclude = [] as string[], provide = {} } = {}) =>
  project(name, [under(folders)], {
    exclude: [...NOT_ON_POSTGRES, ...exclude],
    provide,
    globalSetup: "test/support/postgres-setup.ts",
  });

// Tests import the build, as `stepwell/…` or `#src/…`: worker threads and child processes cannot load
// TypeScript, and this way every thread runs exactly the code that ships.
export default defineConfig({
  test: {
    projects: [
      // `npm test` runs these three, and `npm run test:unit` the first.
      project("unit", [UNIT], { provide: { isInMemory: true } }),
      project("sqlite", ["test/**/*.test.ts"], { exclude: [UNIT, SLOW, ...POSTGRES_ONLY] }),
      onPostgres("postgres", "store,release"),

      // `npm run test:repeats`: the unit tests again on stores that last, every run of each property, and the slow files.
      project("repeats-sqlite", [UNIT, SLOW, ...SHORTENED], {
        provide: { hasFullRuns: true },
      }),
      onPostgres("repeats-postgres", "engine,runner,programs,loader"),

      // `npm run test:cluster`: whole processes again on PostgreSQL, and several nodes.
      onPostgres("cluster", "routes,server,service,cluster", {
        exclude: [UNIT],
        provide: { hasFullRuns: true },
      }),
    ],
    server: { deps: { external: [/\/dist\//] } },
    // One more than the cores, since a test often waits for a process. The limit bounds PostgreSQL's connections.
    maxWorkers: Math.min(availableParallelism() + 1, 16),
    sequence: { sequencer: SlowFirstSequencer },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});

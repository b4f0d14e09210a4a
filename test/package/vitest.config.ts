import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// These install from the npm registry and need promtool, so `npm test` leaves them out.
export default defineConfig({
  test: {
    ...base.test,
    projects: undefined,
    // `npm pack` builds afresh, under the feet of any service that is starting.
    fileParallelism: false,
    include: ["test/package/*.outside.ts"],
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});

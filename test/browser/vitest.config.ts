import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

export default defineConfig({
  // Each worker drives a Chromium of its own.
  test: { ...base.test, projects: undefined, maxWorkers: 2, include: ["test/browser/*.browser.ts"] },
});

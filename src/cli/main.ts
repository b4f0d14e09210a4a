#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";
import { StepwellError } from "../model/errors.js";
import { serveCommand } from "./serve.js";

const { version, description } = createRequire(import.meta.url)("stepwell/package.json");

const program = new Command("stepwell").description(description).version(version).addCommand(serveCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof StepwellError)) throw error;
  console.error(`stepwell: ${error.message}`);
  // A job module may have left timers or connections open.
  process.exit(1);
}

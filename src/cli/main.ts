#!/usr/bin/env node
// The `stepwell` executable.
import { refuseIfBundled } from "../service/unbundled.js";
import { applyDotenv, withDotenvFlag } from "./dotenv.js";
import { exitWith } from "./failure.js";
import { buildProgram } from "./program.js";

try {
  refuseIfBundled();
  applyDotenv();
  await withDotenvFlag(buildProgram()).parseAsync();
} catch (error) {
  exitWith(error);
}

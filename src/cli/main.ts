#!/usr/bin/env node
// The `stepwell` executable.
import { exitWith } from "./failure.js";
import { buildProgram } from "./program.js";

await buildProgram().parseAsync().catch(exitWith);

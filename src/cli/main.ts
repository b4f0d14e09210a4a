#!/usr/bin/env node
import { exitWith } from "./failure.js";
import { buildProgram } from "./program.js";

await buildProgram().parseAsync().catch(exitWith);

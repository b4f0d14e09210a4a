// The entry point of `npm run bench`.
import { runCommand } from "./harness/command.js";
import { DEFAULT_SUITE, suites } from "./suites.js";

await runCommand(process.argv.slice(2), suites, DEFAULT_SUITE);

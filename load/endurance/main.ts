// `npm run endurance`: the checks that are too heavy for the tests. Linux only, since they read /proc.
import { Argument, Command } from "commander";
import { crashLoop } from "./crash-loop.js";
import { fsync } from "./fsync.js";
import { growth, memory, size } from "./growth.js";
import { overload } from "./overload.js";
import { watchers } from "./watchers.js";

const RUNS = { fsync, "crash-loop": crashLoop, overload, watchers, memory, size, growth };

const { args } = new Command("npm run endurance --")
  .addArgument(new Argument("[runs...]", "all, unless some are named").choices(Object.keys(RUNS)))
  .parse();

for (const [name, run] of Object.entries(RUNS)) {
  if (args.length > 0 && !args.includes(name)) continue;
  console.log(`\n${name}`);
  await run();
}

// `npm run bench:cluster`: the figures of docs/cluster.md. It fails if a ratio falls short.
import { Argument, Command } from "commander";
import { Postgres } from "../support/postgres.js";
import { cost } from "./cost.js";
import { growth } from "./growth.js";
import { scaling } from "./scaling.js";

const PARTS = { scaling, growth, cost };

const { args } = new Command("npm run bench:cluster --")
  .addArgument(new Argument("[parts...]", "all, if none is named").choices(Object.keys(PARTS)))
  .parse();

for (const [name, part] of Object.entries(PARTS)) {
  if (args.length > 0 && !args.includes(name)) continue;
  console.log(`\n${name}`);
  const counting = {
    shared_preload_libraries: "pg_stat_statements",
    "pg_stat_statements.track_planning": "on",
  };
  const postgres = await Postgres.create(part === cost ? counting : {});
  if (!(await part(postgres))) process.exitCode = 1;
  await postgres.remove();
}

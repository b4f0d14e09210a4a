// `stepwell copy`: copies a stopped service's SQLite store into an empty PostgreSQL one.
import { Command } from "commander";
import { print } from "./terminal.js";

async function copy(from: string, to: string): Promise<void> {
  const { copyStore } = await import("../store/copy.js");
  const jobs = await copyStore(from, to);
  print(
    `Copied ${jobs.toLocaleString("en")} ${jobs === 1 ? "job" : "jobs"}. Do not serve from ${from} again.`,
  );
}

export function copyCommand(): Command {
  return new Command("copy")
    .description("move a stopped service's store from SQLite to PostgreSQL")
    .argument("<from>", "the SQLite file")
    .argument("<to>", "the postgres:// URL of an empty store")
    .action(copy);
}

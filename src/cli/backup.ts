// `stepwell backup`: copies a SQLite store to a new file, also while the service runs.
import { Command, Option } from "commander";
import { StepwellError } from "../model/errors.js";
import { defaults } from "../service/config.js";
import { isPostgres } from "../store/open.js";
import { withVariable } from "./environment.js";
import { print } from "./terminal.js";

async function backup(file: string, { store }: { store: string }): Promise<void> {
  if (isPostgres(store))
    throw new StepwellError("invalid_config", "This command is for SQLite. Back up PostgreSQL with pg_dump.");
  const { backUp } = await import("../store/sqlite/backup.js");
  const jobs = backUp(store, file);
  print(`Wrote ${file}, with ${jobs.toLocaleString("en")} ${jobs === 1 ? "job" : "jobs"}.`);
}

export function backupCommand(): Command {
  return new Command("backup")
    .description("copy a SQLite store to a new file, also while the service runs")
    .argument("<file>", "the copy")
    .addOption(
      withVariable(new Option("--store <path>", "the SQLite file"), "STEPWELL_STORE").default(defaults.store),
    )
    .action(backup);
}

// Assembles the `stepwell` command from its subcommands.

import { createRequire } from "node:module";
import { Command } from "commander";
import { backupCommand } from "./backup.js";
import { checkCommand } from "./check.js";
import { controlCommand, signalCommand } from "./control.js";
import { copyCommand } from "./copy.js";
import { devCommand } from "./dev.js";
import { failuresCommand } from "./failures.js";
import { initCommand } from "./init.js";
import { getCommand, jobsCommand } from "./jobs.js";
import { schedulesCommand } from "./schedules.js";
import { serveCommand } from "./serve.js";
import { statsCommand } from "./stats.js";
import { retryCommand, submitCommand } from "./submit.js";
import { warn } from "./terminal.js";
import { putCommand, typesCommand } from "./types.js";
import { watchCommand } from "./watch.js";

/** Prints commander's usage errors as ours are printed: on one line, with a pointer to `--help`. */
function withOneLineErrors(command: Command, name: string): Command {
  for (const subcommand of command.commands) withOneLineErrors(subcommand, `${name} ${subcommand.name()}`);
  return command.configureOutput({
    outputError: (text) => {
      const message = text
        .replace(/^error: /, "")
        .trim()
        .replaceAll("\n", " ");
      warn(`stepwell: ${message}${/[.)]$/.test(message) ? "" : "."} See \`${name} --help\`.`);
    },
  });
}

export function buildProgram(): Command {
  const { version, description } = createRequire(import.meta.url)("stepwell/package.json");
  const program = new Command("stepwell").description(description).version(version);
  const commands = [
    initCommand(),
    serveCommand(),
    devCommand(),
    submitCommand(),
    watchCommand(),
    jobsCommand(),
    failuresCommand(),
    getCommand(),
    controlCommand("cancel"),
    controlCommand("pause"),
    controlCommand("resume"),
    controlCommand("run-now"),
    retryCommand(),
    signalCommand(),
    typesCommand(),
    putCommand(),
    schedulesCommand(),
    statsCommand(),
    checkCommand(),
    backupCommand(),
    copyCommand(),
  ];
  for (const command of commands) program.addCommand(command);
  return withOneLineErrors(program, "stepwell");
}

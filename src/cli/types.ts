// `stepwell types` and `stepwell put`: list the job types, and upload a program.
import { parse } from "node:path";
import type { Command } from "commander";
import { StepwellError } from "../model/errors.js";
import { readText } from "./input.js";
import { clientOf, type RemoteFlags, remoteCommand } from "./remote.js";
import { print, printJson, printTable, warn } from "./terminal.js";

export function typesCommand(): Command {
  return remoteCommand("types", "list the job types").action(async (flags: RemoteFlags) => {
    const types = await clientOf(flags).types.list();
    if (flags.json) for (const type of types) printJson(type);
    else if (types.length === 0) warn("The service has no job types.");
    else {
      const rows = types.map(({ name, versions, paused, description }) => [
        name,
        versions.join(", "),
        `${paused ? "(paused) " : ""}${description ?? ""}`,
      ]);
      printTable([["NAME", "VERSIONS", "DESCRIPTION"], ...rows]);
    }
  });
}

export function putCommand(): Command {
  return remoteCommand("put", "upload a program as a job type")
    .argument("<file>", "its source text or JSON, or - for standard input")
    .option("--name <name>", "the type's name (default: the file's, without its ending)")
    .action(async (file: string, flags: RemoteFlags & { name?: string }) => {
      if (file === "-" && flags.name === undefined)
        throw new StepwellError("invalid_request", "A program from standard input has no name; give --name.");
      const stored = await clientOf(flags).types.put(
        flags.name ?? parse(file.replace(/\.gz$/i, "")).name,
        await readText(file),
      );
      if (flags.json) printJson(stored);
      else print(`${stored.name} is at version ${stored.version}.`);
    });
}

// `--dotenv FILE`. The flag is not Node's `--env-file`, since Node takes that for itself even after the script's name.
import { readFileSync } from "node:fs";
import { parseArgs, parseEnv } from "node:util";
import type { Command } from "commander";
import { messageOf, StepwellError } from "../model/errors.js";
import { warn } from "./terminal.js";

const inherited = { ...process.env };

/** The files that the command line names. Commander cannot say, since it reads the variables as it parses. */
export function dotenvFiles(): string[] {
  const { values } = parseArgs({ strict: false, options: { dotenv: { type: "string", multiple: true } } });
  return (values.dotenv ?? []).filter((file) => typeof file === "string");
}

function read(file: string): object {
  try {
    const bytes = readFileSync(file);
    // PowerShell writes UTF-16. The decoder drops a byte order mark.
    return parseEnv(new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes));
  } catch (error) {
    throw new StepwellError("invalid_config", `Cannot read --dotenv ${file}: ${messageOf(error)}.`);
  }
}

/** A later file wins over an earlier one, and the real environment over all. */
function environment(): NodeJS.ProcessEnv {
  return Object.assign({}, ...dotenvFiles().map(read), inherited);
}

/** Adds the files' variables to the environment. Call it before anything reads one. */
export function applyDotenv(): void {
  if (dotenvFiles().length > 0) Object.assign(process.env, environment());
}

/** Gives the environment with the files as they are now, or as it was at the start if one cannot be read. */
export function reloadedEnvironment(): NodeJS.ProcessEnv {
  try {
    return environment();
  } catch (error) {
    warn(`stepwell: ${messageOf(error)}`);
    return process.env;
  }
}

/** Has the command, and each below it, accept the flag and list it in its help. */
export function withDotenvFlag(command: Command): Command {
  for (const each of command.commands) withDotenvFlag(each);
  return command.option("--dotenv <file>", "read environment variables from this file; repeatable");
}

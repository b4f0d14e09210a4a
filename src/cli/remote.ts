// What the commands that talk to a running service have in common.
import { constants } from "node:os";
import { Command, InvalidArgumentError, Option } from "commander";
import { Client, type JobState } from "../client/index.js";
import { StepwellError } from "../model/errors.js";
import { defaults } from "../service/config.js";
import { readVariable, withVariable } from "./environment.js";

/** Few, so that a service which is not running is reported within a second. */
const RETRIES = 2;

/** The exit code for a job's state. 1 is kept for a command that could not do its work. */
const EXIT_CODES: Partial<Record<JobState, number>> = { failed: 2, cancelled: 3 };

export interface RemoteFlags {
  url: string;
  token?: string;
  json?: boolean;
}

/** Exits quietly when a reader such as `head` closes the pipe, with the shell's exit code for SIGPIPE. */
function exitOnClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") throw error;
  process.exit(128 + constants.signals.SIGPIPE);
}

/** A command with the flags `--url`, `--token` and `--json`. */
export function remoteCommand(name: string, description: string): Command {
  const port = readVariable("STEPWELL_PORT") ?? defaults.port;
  return new Command(name)
    .description(description)
    .addOption(
      withVariable(new Option("--url <url>", "where the service is"), "STEPWELL_URL").default(
        `http://${defaults.host}:${port}`,
      ),
    )
    .addOption(new Option("--token <token>", "its bearer token").env("STEPWELL_TOKEN"))
    .option("--json", "print JSON")
    .hook("preAction", () => void process.stdout.on("error", exitOnClosedPipe));
}

export function clientOf({ url, token }: RemoteFlags): Client {
  const address = url.includes("://") ? url : `http://${url}`;
  const parsed = URL.canParse(address) ? new URL(address) : undefined;
  // Neither value is shown, since either may hold a secret.
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password)
    throw new StepwellError("invalid_config", "--url must be an address such as http://127.0.0.1:3000.");
  if (token && !/^[\x21-\x7e]+$/.test(token))
    throw new StepwellError("invalid_config", "--token must be printable ASCII with no spaces.");
  return new Client({ url: parsed, token: token || undefined, retries: RETRIES });
}

export function exitAs(state: JobState): void {
  process.exitCode = EXIT_CODES[state] ?? 0;
}

/** A commander parser for an integer of at least `min`. */
export function wholeNumber(min: number): (text: string) => number {
  return (text) => {
    if (/^-?\d{1,10}$/.test(text) && Number(text) >= min) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number${min < 0 ? "" : `, ${min} or more`}.`);
  };
}

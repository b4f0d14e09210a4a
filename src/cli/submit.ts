// `stepwell submit` and `stepwell retry`: the commands that make a job, and can watch it.
import { type Command, Option } from "commander";
import type { Client, Job, SubmitOptions } from "../client/index.js";
import type { SubmissionFields } from "../model/wire.js";
import { JSON_FORMS, readJson } from "./input.js";
import { clientOf, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { print, printJson } from "./terminal.js";
import { watch } from "./watch.js";

interface WatchFlags extends RemoteFlags {
  watch?: boolean;
}

/** A flag for each field of a submission. */
const FIELD_FLAGS: Record<keyof SubmissionFields | "idempotencyKey", Option> = {
  key: new Option("--key <key>", "jobs with one key share its limits"),
  priority: new Option("--priority <number>", "higher starts first").argParser(wholeNumber(-Infinity)),
  delay: new Option("--delay <duration>", "start no sooner than this from now"),
  runAt: new Option("--run-at <instant>", "start no sooner than this"),
  timeout: new Option("--timeout <duration>", "for the whole job, from its start"),
  tags: new Option("--tag <tag>", "a tag; repeatable").argParser((tag, earlier: string[] = []) => [
    ...earlier,
    tag,
  ]),
  webhook: new Option("--webhook <url>", "where to send the finished job"),
  idempotencyKey: new Option("--idempotency-key <key>", "a repeat with this key gives the same job"),
};

function fieldsOf(command: Command): SubmitOptions {
  return Object.fromEntries(
    Object.entries(FIELD_FLAGS).map(([field, flag]) => [field, command.getOptionValue(flag.attributeName())]),
  );
}

const WATCH = ["-w, --watch", "follow the new job to its end, and exit as it does"] as const;

async function printOrWatch(client: Client, job: Job, flags: WatchFlags): Promise<void> {
  if (!flags.watch) return flags.json ? printJson(job) : print(job.id);
  if (process.stdout.isTTY && !flags.json) print(`${job.type} ${job.id}`);
  return watch(client, job.id, flags);
}

export function submitCommand(): Command {
  const command = remoteCommand("submit", "submit a job, and print its id")
    .argument("<type>", "the job type")
    .argument("[input]", JSON_FORMS)
    .option(...WATCH);
  for (const flag of Object.values(FIELD_FLAGS)) command.addOption(flag);
  return command.action(async (type: string, input: string | undefined, flags: WatchFlags) => {
    const client = clientOf(flags);
    const job = await client.submit(type, await readJson(input, "The input"), fieldsOf(command));
    await printOrWatch(client, job, flags);
  });
}

export function retryCommand(): Command {
  return remoteCommand("retry", "go on with a failed or cancelled job as a new one, and print its id")
    .argument("<id>", "the job")
    .option(...WATCH)
    .option("--from <step>", "the first step to do again (default: the one that stopped it)")
    .action(async (id: string, flags: WatchFlags & { from?: string }) => {
      const client = clientOf(flags);
      await printOrWatch(client, await client.retry(id, flags), flags);
    });
}

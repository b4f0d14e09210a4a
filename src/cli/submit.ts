// `stepwell submit` and `stepwell retry`: the commands that make a job, and can watch it.

import { type Command, Option } from "commander";
import type { Client, Job } from "../client/index.js";
import { CONFLICT_POLICIES } from "../model/unique.js";
import type { SubmissionFields } from "../model/wire.js";
import { onOneOrAll } from "./bulk.js";
import { JSON_FORMS, readJson } from "./input.js";
import { clientOf, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { print, printJson } from "./terminal.js";
import { watch } from "./watch.js";

export interface WatchFlags extends RemoteFlags {
  watch?: boolean;
}

/** For each field of a submission a flag, or one for each of its parts. */
const FIELD_FLAGS: Record<keyof SubmissionFields | "idempotencyKey", Option | Record<string, Option>> = {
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
  unique: {
    key: new Option("--unique <key>", "at most one job of the type with this key is under way"),
    onConflict: new Option(
      "--on-conflict <policy>",
      "what happens while there is one (default: existing)",
    ).choices(CONFLICT_POLICIES),
  },
  debounce: {
    key: new Option("--debounce <key>", "start once submissions with this key have paused"),
    delay: new Option("--debounce-delay <duration>", "for how long they must pause"),
    maxDelay: new Option("--debounce-max-delay <duration>", "start no later than this after the first"),
  },
  signal: {
    name: new Option("--signal <name>", "also send this signal to the job that takes the submission"),
    body: new Option("--signal-body <json>", "that signal's body, in the forms of the input"),
  },
  idempotencyKey: new Option("--idempotency-key <key>", "a repeat with this key gives the same job"),
};

/** Gives the values of the flags, or undefined if none is set. */
function valuesOf(
  command: Command,
  flags: Option | Record<string, Option | Record<string, Option>>,
): unknown {
  if (flags instanceof Option) return command.getOptionValue(flags.attributeName());
  const entries = Object.entries(flags).map(([field, each]) => [field, valuesOf(command, each)]);
  return entries.some(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
}

async function fieldsOf(command: Command): Promise<SubmissionFields> {
  const fields: SubmissionFields = valuesOf(command, FIELD_FLAGS) ?? {};
  if (typeof fields.signal?.body === "string")
    fields.signal.body = await readJson(fields.signal.body, "The signal's body");
  return fields;
}

export const WATCH = ["-w, --watch", "follow the new job to its end, and exit as it does"] as const;

export async function printOrWatch(client: Client, job: Job, flags: WatchFlags): Promise<void> {
  if (!flags.watch) return flags.json ? printJson(job) : print(job.id);
  if (process.stdout.isTTY && !flags.json) print(`${job.type} ${job.id}`);
  return watch(client, job.id, flags);
}

export function submitCommand(): Command {
  const command = remoteCommand("submit", "submit a job, and print its id")
    .argument("<type>", "the job type")
    .argument("[input]", JSON_FORMS)
    .option(...WATCH);
  for (const flags of Object.values(FIELD_FLAGS))
    for (const flag of flags instanceof Option ? [flags] : Object.values(flags)) command.addOption(flag);
  return command.action(async (type: string, input: string | undefined, flags: WatchFlags) => {
    const client = clientOf(flags);
    const job = await client.submit(type, await readJson(input, "The input"), await fieldsOf(command));
    await printOrWatch(client, job, flags);
  });
}

export function retryCommand(): Command {
  const command = remoteCommand(
    "retry",
    "go on with a failed or cancelled job as a new one, and print its id; or retry all that match a filter",
  )
    .option(...WATCH)
    .option("--from <step>", "the first step to do again (default: the one that stopped it)");
  const retryOne = async (id: string, flags: WatchFlags & { from?: string }): Promise<void> => {
    const client = clientOf(flags);
    await printOrWatch(client, await client.retry(id, flags), flags);
  };
  return onOneOrAll(command, "retry", retryOne, ["from"]);
}

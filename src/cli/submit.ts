import type { Command } from "commander";
import type { Client, Job } from "../client/index.js";
import type { SubmissionFields } from "../model/wire.js";
import { JSON_FORMS, readJson } from "./input.js";
import { clientOf, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { print, printJson } from "./terminal.js";
import { watch } from "./watch.js";

interface WatchFlags extends RemoteFlags {
  watch?: boolean;
}

interface SubmitFlags extends WatchFlags, Omit<SubmissionFields, "tags"> {
  tag?: string[];
  idempotencyKey?: string;
}

const WATCH = ["-w, --watch", "follow the new job to its end, and exit as it does"] as const;

async function announce(client: Client, job: Job, flags: WatchFlags): Promise<void> {
  if (!flags.watch) return flags.json ? printJson(job) : print(job.id);
  if (process.stdout.isTTY && !flags.json) print(`${job.type} ${job.id}`);
  return watch(client, job.id, flags);
}

export function submitCommand(): Command {
  return remoteCommand("submit", "submit a job, and print its id")
    .argument("<type>", "the job type")
    .argument("[input]", JSON_FORMS)
    .option(...WATCH)
    .option("--key <key>", "jobs with one key share its limits")
    .option("--priority <number>", "higher starts first", wholeNumber(-Infinity))
    .option("--delay <duration>", "start no sooner than this from now")
    .option("--run-at <instant>", "start no sooner than this")
    .option("--timeout <duration>", "for the whole job, from its start")
    .option("--tag <tag>", "a tag; repeatable", (tag, earlier: string[] = []) => [...earlier, tag])
    .option("--webhook <url>", "where to send the finished job")
    .option("--idempotency-key <key>", "a repeat with this key gives the same job")
    .action(async (type: string, input: string | undefined, flags: SubmitFlags) => {
      const { key, priority, delay, runAt, timeout, tag: tags, webhook, idempotencyKey } = flags;
      const options = { key, priority, delay, runAt, timeout, tags, webhook, idempotencyKey };
      const client = clientOf(flags);
      await announce(client, await client.submit(type, await readJson(input, "The input"), options), flags);
    });
}

export function retryCommand(): Command {
  return remoteCommand("retry", "go on with a failed or cancelled job as a new one, and print its id")
    .argument("<id>", "the job")
    .option(...WATCH)
    .option("--from <step>", "the first step to do again (default: the one that stopped it)")
    .action(async (id: string, flags: WatchFlags & { from?: string }) => {
      const client = clientOf(flags);
      await announce(client, await client.retry(id, flags), flags);
    });
}

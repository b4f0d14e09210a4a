// Lets a command that acts on one job act on all that match a filter instead.
import { type Command, InvalidArgumentError } from "commander";
import type { BulkRequest, BulkResult, Client, JobSelection } from "../client/index.js";
import { describeProgress, describeWaits } from "./describe.js";
import { selectionOf, withFilter } from "./filter.js";
import { clientOf, exitAs, type RemoteFlags } from "./remote.js";
import { print, printJson, showStatus, warn } from "./terminal.js";

interface BulkFlags extends RemoteFlags {
  dryRun?: true;
  rate?: BulkRequest["rateLimit"];
}

type Action = Exclude<BulkRequest["action"], "signal">;

/** Retrying what has succeeded, was cancelled on purpose or has a retry already is seldom meant. */
const RETRY_DEFAULTS: JobSelection = { state: "failed", retried: false };

function parseRate(text: string): BulkRequest["rateLimit"] {
  const [, limit, per] = /^([1-9]\d*)\/(.+)$/.exec(text) ?? [];
  if (!per) throw new InvalidArgumentError("It must be a count and a duration, such as 100/1s.");
  return { limit: Number(limit), per: /^[a-z]+$/.test(per) ? `1${per}` : per };
}

/** Draws a progress bar until the bulk job has ended. */
async function showProgress(client: Client, id: string): Promise<void> {
  let bar = "";
  try {
    for await (const { event, data } of client.events(id)) {
      if (event === "progress") bar = describeProgress(data, true);
      const waits = event === "waiting" || event === "paused" ? data.waitingFor : [];
      showStatus(`${bar}  ${describeWaits(waits.filter(({ kind }) => kind !== "sleep"))}`);
    }
  } finally {
    showStatus("");
  }
}

async function actOnAll(action: Action, selection: JobSelection, flags: BulkFlags): Promise<void> {
  const client = clientOf(flags);
  const filter = action === "retry" ? { ...RETRY_DEFAULTS, ...selection } : selection;
  const request = { action, filter, rateLimit: flags.rate };
  if (flags.dryRun) {
    const total = await client.bulk({ ...request, dryRun: true });
    const count = `${total.isLowerBound ? "At least " : ""}${total.count}`;
    return flags.json
      ? printJson(total)
      : print(`${count} ${total.count === 1 ? "job matches" : "jobs match"}; nothing was changed.`);
  }
  const { id } = await client.bulk(request);
  if (!flags.json) warn(`Job ${id} does this, and goes on without this command. To stop it, cancel it.`);
  if (process.stdout.isTTY && !flags.json) await showProgress(client, id);
  const job = await client.wait(id);
  if (flags.json) printJson(job);
  else if (job.state === "succeeded") {
    const { matched, done, skipped } = job.output as BulkResult;
    print(`Matched ${matched}, done ${done}, skipped ${skipped}.`);
  } else warn(`It stopped after ${job.progress?.done ?? 0} jobs: ${job.error?.message}`);
  exitAs(job.state);
}

/** Gives the command an id, for which it calls `actOnOne`, or else a filter. `oneOnly` are flags that need the id. */
export function onOneOrAll<Flags extends RemoteFlags>(
  command: Command,
  action: Action,
  actOnOne: (id: string, flags: Flags) => Promise<void>,
  oneOnly: (keyof Flags & string)[] = [],
): Command {
  return withFilter(command)
    .argument("[id]", "the job; without it, all that match the filter")
    .option("--dry-run", "only count the jobs that match")
    .option("--rate <count/duration>", "act no faster than this, such as 100/1s", parseRate)
    .action((id: string | undefined, flags: Flags & BulkFlags) => {
      const selection = selectionOf(command);
      const hasFilter = Object.keys(selection).length > 0;
      if (id !== undefined) {
        if (hasFilter || flags.dryRun || flags.rate)
          command.error("a filter, --dry-run and --rate do not go with a job's id");
        return actOnOne(id, flags);
      }
      if (!hasFilter) command.error("give a job's id, or a filter such as --type");
      for (const name of oneOnly) if (flags[name] !== undefined) command.error(`--${name} needs a job's id`);
      return actOnAll(action, selection, flags);
    });
}

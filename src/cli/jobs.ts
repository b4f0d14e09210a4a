// `stepwell jobs` and `stepwell get`: list jobs, and show one.
import type { Command } from "commander";
import type { Client, Job, JobSelection } from "../client/index.js";
import { limits } from "../model/limits.js";
import { safe } from "../platform/safe-text.js";
import { describeJob, describeProgress, describeWaits } from "./describe.js";
import { selectionOf, withFilter } from "./filter.js";
import { clientOf, exitAs, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { fit, printJson, printTable, warn } from "./terminal.js";

const DETAIL_COLUMNS = 60;

async function* newest(client: Client, selection: JobSelection, limit: number): AsyncGenerator<Job> {
  let cursor: string | undefined;
  for (let left = limit; left > 0; ) {
    const page = await client.list({ ...selection, cursor, limit: Math.min(left, limits.jobsPerPage) });
    yield* page.jobs;
    if (page.nextCursor === null) return;
    cursor = page.nextCursor;
    left -= page.jobs.length;
  }
  warn(`There are more than these ${limit}; raise --limit to see them.`);
}

function detailOf({ state, error, waitingFor, progress }: Job): string {
  if (state === "failed") return error?.message ?? "";
  if (waitingFor) return describeWaits(waitingFor);
  return progress && state === "running" ? describeProgress(progress) : "";
}

export function jobsCommand(): Command {
  const command = withFilter(remoteCommand("jobs", "list jobs, newest first"));
  return command
    .option("--limit <count>", "at most this many", wholeNumber(1), 20)
    .action(async (flags: RemoteFlags & { limit: number }) => {
      const rows = [["ID", "TYPE", "STATE", "CREATED", "DETAIL"]];
      for await (const job of newest(clientOf(flags), selectionOf(command), flags.limit)) {
        if (flags.json) printJson(job);
        else
          rows.push([job.id, job.type, job.state, job.createdAt, fit(safe(detailOf(job)), DETAIL_COLUMNS)]);
      }
      if (flags.json) return;
      if (rows.length > 1) printTable(rows);
      else warn("No job was found.");
    });
}

export function getCommand(): Command {
  return remoteCommand("get", "show a job")
    .argument("<id>", "the job")
    .option("--wait", "first wait until it has ended")
    .action(async (id: string, flags: RemoteFlags & { wait?: boolean }) => {
      const client = clientOf(flags);
      const job = await (flags.wait ? client.wait(id) : client.get(id));
      if (flags.json) printJson(job);
      else printTable(describeJob(job));
      exitAs(job.state);
    });
}

// `stepwell schedules` and its subcommands.
import { Command } from "commander";
import type { ScheduleInfo } from "../client/index.js";
import { clientOf, type RemoteFlags, remoteCommand } from "./remote.js";
import { printOrWatch, WATCH, type WatchFlags } from "./submit.js";
import { print, printJson, printTable, warn } from "./terminal.js";

function nextOf({ paused, declaredBy, next }: ScheduleInfo): string {
  if (declaredBy?.isCurrent === false) return "no longer declared";
  return paused ? "paused" : (next[0] ?? "never");
}

function listCommand(): Command {
  return remoteCommand("list", "list the schedules").action(async (flags: RemoteFlags) => {
    const schedules = await clientOf(flags).schedules.list();
    if (flags.json) for (const schedule of schedules) printJson(schedule);
    else if (schedules.length === 0) warn("The service has no schedules.");
    else {
      const rows = schedules.map((each) => [each.name, each.job.type, nextOf(each), each.description]);
      printTable([["NAME", "TYPE", "NEXT", "WHEN"], ...rows]);
    }
  });
}

const onSchedule = (verb: string, description: string): Command =>
  remoteCommand(verb, description).argument("<name>", "the schedule");

function pauseCommand(verb: "pause" | "resume", description: string): Command {
  return onSchedule(verb, description).action(async (name: string, flags: RemoteFlags) => {
    const schedule = await clientOf(flags).schedules[verb](name);
    if (flags.json) printJson(schedule);
    else print(schedule.paused ? `${name} is paused.` : `${name} is resumed. Next: ${nextOf(schedule)}.`);
  });
}

function triggerCommand(): Command {
  return onSchedule("trigger", "fire a schedule now, and print the job's id")
    .option(...WATCH)
    .action(async (name: string, flags: WatchFlags) => {
      const client = clientOf(flags);
      await printOrWatch(client, await client.schedules.trigger(name), flags);
    });
}

function backfillCommand(): Command {
  return onSchedule(
    "backfill",
    "fire what has not fired in a range, and print the id of the job that does it",
  )
    .requiredOption("--from <instant>", "the start of the range")
    .requiredOption("--to <instant>", "its end")
    .option(...WATCH)
    .action(async (name: string, flags: WatchFlags & { from: string; to: string }) => {
      const client = clientOf(flags);
      await printOrWatch(client, await client.schedules.backfill(name, flags), flags);
    });
}

export function schedulesCommand(): Command {
  return new Command("schedules")
    .description("list, pause, resume, trigger and backfill schedules")
    .addCommand(listCommand(), { isDefault: true })
    .addCommand(pauseCommand("pause", "stop a schedule from firing"))
    .addCommand(pauseCommand("resume", "let a paused schedule fire again"))
    .addCommand(triggerCommand())
    .addCommand(backfillCommand());
}

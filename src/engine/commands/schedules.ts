// The commands that put and delete schedules. maintenance/schedules.ts fires them.
import { scheduleNotFound } from "../../model/errors.js";
import type { Command } from "../../model/messages/server.js";
import { nextTimes, type Schedule } from "../../model/schedule/schedule.js";
import type { StoredRecord } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { saveSchedule } from "../schedule-records.js";
import { respond } from "./respond.js";

async function lockSchedule(commit: Commit, name: string): Promise<StoredRecord | undefined> {
  await commit.lockRecords();
  return (await commit.tx.records("schedule", { names: [name] }))[0];
}

/** Creates or replaces a schedule. If its timing is unchanged so is its due time, so every deploy may put it again. */
export async function putSchedule(commit: Commit, command: Command<"putSchedule">): Promise<void> {
  const { name, definition } = command;
  const stored = await lockSchedule(commit, name);
  const old: Schedule | undefined = stored && JSON.parse(stored.value);
  const keepsTiming = stored && old && JSON.stringify(old.timing) === JSON.stringify(definition.timing);

  const schedule = {
    ...definition,
    since: keepsTiming ? old.since : commit.now,
    lastJob: old?.lastJob ?? null,
  };
  const dueAt = keepsTiming ? stored.dueAt : (nextTimes(schedule, commit.now, 1)[0] ?? null);
  saveSchedule(commit, name, schedule, dueAt);
  respond(commit, command, () => ({ schedule, isNew: !stored }));
}

/** Deletes a schedule, or throws if there is none. The jobs that it submitted are left alone. */
export async function deleteSchedule(commit: Commit, command: Command<"deleteSchedule">): Promise<void> {
  if (!(await lockSchedule(commit, command.name))) throw scheduleNotFound(command.name);
  commit.changes.deletedRecords.push({ kind: "schedule", name: command.name });
  respond(commit, command, () => null);
}

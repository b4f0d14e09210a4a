// The commands about schedules. maintenance/schedules.ts fires them.
import { quote, StepwellError } from "../../model/errors.js";
import type { JobRow } from "../../model/job.js";
import type { Command } from "../../model/messages/server.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { blockingJobs, fire, liveAmong, prepareToFire } from "../schedules/fire.js";
import {
  lockSchedule,
  nextDueAt,
  readSchedules,
  redefine,
  type ScheduleRecord,
  saveSchedule,
} from "../schedules/records.js";
import { respond } from "./respond.js";

/** With more triggered jobs than this under way, the oldest no longer keep the schedule from firing. */
const MAX_EARLIER_JOBS = 100;

/** Throws if the schedule is declared in code, which would put it back at the next start. */
function checkEditable({ name, schedule: { declared, dormant } }: ScheduleRecord): void {
  if (!declared || dormant) return;
  const place = declared.module === undefined ? "which is a program" : `in ${declared.module}`;
  const message = `The schedule ${quote(name)} is declared by the type ${quote(declared.type)}, ${place}. Change it there, or pause it.`;
  throw new StepwellError("schedule_conflict", message);
}

/** Creates or replaces a schedule. */
export async function putSchedule(commit: Commit, command: Command<"putSchedule">): Promise<void> {
  const { name, definition } = command;
  await commit.lockRecords();
  const [old] = await readSchedules(commit, { names: [name] });
  if (old) checkEditable(old);
  const record = redefine(name, old, definition, commit.now);
  saveSchedule(commit, record);
  respond(commit, command, () => ({ schedule: record.schedule, isNew: !old }));
}

/** Deletes a schedule, or throws if there is none. The jobs that it submitted are left alone. */
export async function deleteSchedule(commit: Commit, command: Command<"deleteSchedule">): Promise<void> {
  checkEditable(await lockSchedule(commit, command.name));
  commit.changes.deletedRecords.push({ kind: "schedule", name: command.name });
  respond(commit, command, () => null);
}

/** Pauses or resumes a schedule. The instants that pass meanwhile are left to a backfill. */
export async function pauseSchedule(commit: Commit, command: Command<"pauseSchedule">): Promise<void> {
  const record = await lockSchedule(commit, command.name);
  const { schedule } = record;
  if (command.paused !== Boolean(schedule.paused)) {
    schedule.paused = command.paused || undefined;
    (schedule.dormant ?? record).dueAt = nextDueAt(schedule, commit.now);
    saveSchedule(commit, record);
  }
  respond(commit, command, () => schedule);
}

async function trigger(commit: Commit, name: string): Promise<JobRow> {
  const record = await lockSchedule(commit, name);
  const { schedule } = record;
  await prepareToFire(commit, [schedule]);
  const live = await liveAmong(commit, blockingJobs(schedule));
  const row = fire(commit, schedule, commit.now);
  schedule.earlierJobs = live.length > 0 ? live.sort().slice(-MAX_EARLIER_JOBS) : undefined;
  schedule.lastJob = row.id;
  saveSchedule(commit, record);
  return row;
}

/** Fires a schedule now, whatever its pause and `overlap`. Its rhythm stays as it is. */
export async function triggerSchedule(
  commit: Commit,
  command: Command<"triggerSchedule">,
  keys: IdempotencyKeys,
): Promise<void> {
  const row = await keys.once(command.idempotency, () => trigger(commit, command.name));
  respond(commit, command, () => row);
}

import type { Schedule } from "../model/schedule/schedule.js";
import type { Commit } from "./commit.js";

/** Stores a schedule, which maintenance/schedules.ts fires at `dueAt`. */
export function saveSchedule(commit: Commit, name: string, schedule: Schedule, dueAt: number | null): void {
  commit.changes.records.push({ kind: "schedule", name, value: JSON.stringify(schedule), dueAt });
  if (dueAt !== null) commit.node.wake("schedules", dueAt);
}

// A schedule as it is stored, and the times at which it fires.
import type { Submission } from "../job.js";
import { Cron } from "./cron.js";

export type Timing = { cron: string; timezone: string } | { everyMs: number };

/** A schedule as it was asked for, once checked. */
export interface ScheduleDefinition {
  timing: Timing;
  overlap: "skip" | "allow";
  /** What each firing submits. It takes the type's highest version at that time, or this one if the type is gone. */
  job: Omit<Submission, "id" | "createdAt">;
  delayMs?: number;
  /** JSON of the submission as it was given, to be shown again. */
  given: string;
}

/** A schedule as it is stored. When it fires next is its record's `dueAt`. */
export interface Schedule extends ScheduleDefinition {
  /** When its timing was set. `every` counts from here. */
  since: number;
  lastJob: string | null;
}

/** Gives the next `count` times that a schedule fires strictly after `instant`, or fewer if there are no more. */
export function nextTimes(
  { timing, since }: Pick<Schedule, "timing" | "since">,
  instant: number,
  count: number,
): number[] {
  if ("everyMs" in timing) {
    const passed = Math.max(Math.floor((instant - since) / timing.everyMs), 0);
    return Array.from({ length: count }, (_, index) => since + (passed + index + 1) * timing.everyMs);
  }
  const cron = new Cron(timing.cron, timing.timezone);
  const times: number[] = [];
  while (times.length < count) {
    const time = cron.nextAfter(times.at(-1) ?? instant);
    if (time === undefined) break;
    times.push(time);
  }
  return times;
}

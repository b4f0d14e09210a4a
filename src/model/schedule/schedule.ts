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
  /** Jobs that it had submitted, and that had not ended when a trigger took their place as `lastJob`. */
  earlierJobs?: string[];
  paused?: true;
  declared?: Declaration;
  /** Set while nothing declares it any more. Its record's `dueAt` is then when it is removed, and this is its own. */
  dormant?: { dueAt: number | null };
  /** Missing in one that an earlier release has stored: see history.ts. */
  history?: FiringHistory;
}

/** Where a schedule is declared. */
export interface Declaration {
  type: string;
  /** The job module. A program has none. */
  module?: string;
}

/** A schedule from a job type's definition. */
export interface ScheduleDeclaration extends ScheduleDefinition {
  name: string;
  declared: Declaration;
}

/** What decides the instants of a schedule. */
export type Rhythm = Pick<Schedule, "timing" | "since">;

/** The instants for which a schedule has fired. */
export interface FiringHistory {
  /** Each has ranges in ascending order. All instants of its rhythm within one have fired, the ends included. */
  rhythms: (Rhythm & { ranges: [first: number, last: number][] })[];
  /** Set if old ranges were dropped: up to this instant, it is not known what has fired. */
  forgottenUpTo?: number;
}

/** Gives the instants of a rhythm strictly after `instant`, in order, also those before it was set. */
export function* instantsAfter({ timing, since }: Rhythm, instant: number): Generator<number, undefined> {
  if ("everyMs" in timing) {
    for (let count = Math.floor((instant - since) / timing.everyMs) + 1; ; count++)
      yield since + count * timing.everyMs;
  }
  const cron = new Cron(timing.cron, timing.timezone);
  for (let time = cron.nextAfter(instant); time !== undefined; time = cron.nextAfter(time)) yield time;
}

/** Gives the next `count` times that a schedule fires strictly after `instant`, or fewer if there are no more. */
export function nextTimes(rhythm: Rhythm, instant: number, count: number): number[] {
  const times: number[] = [];
  for (const time of instantsAfter(
    rhythm,
    "everyMs" in rhythm.timing ? Math.max(instant, rhythm.since) : instant,
  )) {
    if (times.push(time) === count) break;
  }
  return times;
}

import { BACKFILL_PAGE, type BackfillPage, checkRemembered } from "../../model/schedule/backfill.js";
import { hasFired, markFired } from "../../model/schedule/history.js";
import { instantsAfter } from "../../model/schedule/schedule.js";
import { uniqueKeyOf } from "../../model/unique-key.js";
import type { Commit } from "../commit.js";
import { holdersOf } from "../unique/holders.js";
import { fireUnattended, prepareToFire } from "./fire.js";
import { type ScheduleRecord, saveSchedule } from "./records.js";

/** With a large input, a page has fewer jobs. */
const MAX_PAGE_LENGTH = 8 * 1024 * 1024;

/**
 * Fires those of a locked schedule's next instants that have not fired, `room` at most. It throws `JobBusy` only at the
 * first, since they all have one key. It stops while a job holds that key, or the instant would get no job of its own.
 */
export async function backfillPage(
  commit: Commit,
  record: ScheduleRecord,
  { after, to }: { after: number; to: number },
  room: number,
): Promise<BackfillPage> {
  const { schedule } = record;
  checkRemembered(schedule, after + 1);
  await prepareToFire(commit, [schedule]);
  const maxFired = Math.min(room, Math.ceil(MAX_PAGE_LENGTH / schedule.job.input.length));
  const instants: number[] = [];
  let fired = 0;
  let isAtEnd = true;
  let isKeyHeld: true | undefined;
  const key = uniqueKeyOf(schedule.job);
  for (const instant of instantsAfter(schedule, after)) {
    if (instant > to) break;
    const isNew = !hasFired(schedule, instant);
    if (isNew && key !== undefined && holdersOf(commit, key).length > 0) isKeyHeld = true;
    if (isKeyHeld || instants.length === BACKFILL_PAGE || fired === maxFired) {
      isAtEnd = false;
      break;
    }
    instants.push(instant);
    if (!isNew) continue;
    fireUnattended(commit, schedule, instant);
    fired++;
  }
  const [first, last] = [instants[0] ?? after, instants.at(-1) ?? after];
  if (fired > 0) {
    markFired(schedule, first, last);
    saveSchedule(commit, record);
  }
  return { fired, skipped: instants.length - fired, last: isAtEnd ? null : last, isKeyHeld };
}

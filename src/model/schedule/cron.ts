// Works out when a cron expression fires. The library only matches wall-clock times, which it is told are UTC. What
// happens where a zone's clock skips or repeats is decided here, as Vixie cron does:
// - an expression with a wildcard hour or minute follows the real clock: it fires whenever the wall clock matches;
// - a fixed time fires once: the first time round if it is repeated, and right after the jump if it is skipped, unless
//   the jump is of three hours or more.
import type { CronExpression } from "cron-parser";
import { messageOf, quote, StepwellError } from "../errors.js";
import { parseFields } from "./cron-fields.js";
import { Zone } from "./zone.js";

const LONG_JUMP_MS = 3 * 3_600_000;

const NAMED_EXPRESSIONS = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);

export class Cron {
  readonly #expression: CronExpression;
  readonly #zone: Zone;
  readonly #isFixed: boolean;

  /** Throws a `StepwellError` for an expression that is invalid or never fires. */
  constructor(expression: string, zone = "UTC") {
    const refuse = (problem: string): StepwellError =>
      new StepwellError("invalid_value", `${quote(expression)} ${problem}`);
    const fields = (NAMED_EXPRESSIONS.get(expression.trim().toLowerCase()) ?? expression).trim().split(/\s+/);
    if (fields.length !== 5 && fields.length !== 6) {
      const names = [...NAMED_EXPRESSIONS.keys()].join(", ");
      throw refuse(`is not a cron line; write five fields, six with the seconds first, or one of ${names}`);
    }
    // The library would pick another value each time that the expression is parsed.
    if (/\bH\b/i.test(expression))
      throw refuse("has an H, which is not supported; write a number in its place");

    const neverFires = refuse("never fires: none of its months has such a day");
    try {
      this.#expression = parseFields(fields);
    } catch (error) {
      throw messageOf(error).includes("explicit day of month")
        ? neverFires
        : refuse(`is not a cron line: ${messageOf(error)}`);
    }
    this.#zone = new Zone(zone);
    this.#isFixed = !fields.slice(-5, -3).some((field) => /^[*?]/.test(field));
    if (this.#nextWallTime(Date.UTC(2000, 0)) === undefined) throw neverFires;
  }

  /** Gives the first time that it fires strictly after `instant`, if there is one. */
  nextAfter(instant: number): number | undefined {
    const zone = this.#zone;
    // Each iteration searches one stretch of time in which the zone's offset is constant.
    for (let after = instant, stretch = instant; ; ) {
      const offset = zone.offsetAt(stretch);
      const wall = this.#nextWallTime(after + offset);
      if (wall === undefined) return undefined;
      const due = wall - offset;
      const change = zone.changeBetween(stretch, due);
      if (change === undefined) {
        if (!(this.#isFixed && zone.isRepeated(due))) return due;
        [after, stretch] = [due, due];
        continue;
      }
      const jump = zone.offsetAt(change) - offset;
      if (this.#isFixed && due < change + jump && jump < LONG_JUMP_MS) return change;
      [after, stretch] = [change - 1, change];
    }
  }

  #nextWallTime(wall: number): number | undefined {
    this.#expression.reset(new Date(Math.floor(wall / 1000) * 1000));
    try {
      return this.#expression.next().getTime();
    } catch {
      // The library throws when it gives up its search.
      return undefined;
    }
  }
}

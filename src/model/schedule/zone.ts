const DAY = 86_400_000;
/** No zone changes its offset and changes it back within this time. */
const PROBE_MS = 3 * DAY;

/** A time zone's offsets, from the data that Node carries. */
export class Zone {
  readonly #format: Intl.DateTimeFormat;

  /** Throws a `RangeError` for a name that is not known. */
  constructor(name: string) {
    this.#format = new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** Gives what to add to an instant to get the wall-clock time, in milliseconds. */
  offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.#format.format(instant)) ?? [];
    return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }

  /** Gives the first instant after `from`, and no later than `to`, that has another offset. */
  changeBetween(from: number, to: number): number | undefined {
    const offset = this.offsetAt(from);
    for (let before = from; before < to; before += PROBE_MS) {
      let after = Math.min(before + PROBE_MS, to);
      if (this.offsetAt(after) === offset) continue;
      while (after - before > 1) {
        const middle = Math.floor((before + after) / 2);
        if (this.offsetAt(middle) === offset) before = middle;
        else after = middle;
      }
      return after;
    }
    return undefined;
  }

  /** Whether this instant's wall-clock time has occurred once already, before the clocks went back. */
  isRepeated(instant: number): boolean {
    const earlierOffset = this.offsetAt(instant - DAY);
    const setBack = earlierOffset - this.offsetAt(instant);
    return setBack > 0 && this.offsetAt(instant - setBack) === earlierOffset;
  }
}

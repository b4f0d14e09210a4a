// The timeline's time axis, on which long waits are folded: drawn short, and marked. A job may work for a second and
// wait for a week, and on a linear scale its work would have no width.

/** A wait shorter than this is never folded. */
export const MIN_FOLD_MS = 10_000;
/** With more long waits than this, the job mostly waits, and the scale stays linear. */
export const MAX_FOLDS = 8;
/** The width of a fold, as a share of all the time outside long waits. */
const FOLD_SHARE = 0.25;

export interface TimeRange {
  start: number;
  end: number;
}

const lengthOf = ({ start, end }: TimeRange): number => end - start;

/** Maps instants to positions across the timeline, from 0 to 1, and back. */
export class Scale {
  readonly whole: TimeRange;
  readonly folds: TimeRange[];
  readonly #foldWidth: number;
  readonly #width: number;

  /** `waits` lie within `whole`, in order, and do not overlap. */
  constructor(whole: TimeRange, waits: TimeRange[]) {
    const long = waits.filter((wait) => lengthOf(wait) >= MIN_FOLD_MS);
    const restMs = long.reduce((rest, wait) => rest - lengthOf(wait), lengthOf(whole));
    const isWorthFolding = long.length <= MAX_FOLDS && restMs > 0 && lengthOf(whole) > 3 * restMs;
    this.whole = whole;
    this.#foldWidth = restMs * FOLD_SHARE;
    this.folds = isWorthFolding ? long.filter((wait) => lengthOf(wait) > this.#foldWidth) : [];
    this.#width = Math.max(this.#offsetOf(whole.end), 1);
  }

  /** The position of an instant in epoch milliseconds, clamped to between 0 and 1. */
  placeOf(instant: number): number {
    return Math.min(Math.max(this.#offsetOf(instant) / this.#width, 0), 1);
  }

  /** The instant at a position: the inverse of `placeOf`. */
  instantAt(place: number): number {
    let instant = this.whole.start + place * this.#width;
    for (const fold of this.folds) {
      const share = Math.min(Math.max((instant - fold.start) / this.#foldWidth, 0), 1);
      instant += share * (lengthOf(fold) - this.#foldWidth);
    }
    return instant;
  }

  #offsetOf(instant: number): number {
    return this.folds.reduce((offset, fold) => {
      const share = Math.min(Math.max((instant - fold.start) / lengthOf(fold), 0), 1);
      return offset - share * (lengthOf(fold) - this.#foldWidth);
    }, instant - this.whole.start);
  }
}

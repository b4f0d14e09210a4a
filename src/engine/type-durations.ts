import { BucketHistogram } from "../platform/bucket-histogram.js";
import { recordOf } from "../platform/record-of.js";

const NAMES = ["queueWait", "attempt", "succeeded", "failed", "cancelled"] as const;

/** Programs can be uploaded without end, and each type makes about a hundred series. Further types share one name. */
const MAX_TYPES = 500;
const OTHER_TYPES = "(other)";

export type TypeDurationName = (typeof NAMES)[number];

/** What another thread needs to read one type's histograms. */
export interface TypeDurationsHandle {
  type: string;
  histograms: Record<TypeDurationName, SharedArrayBuffer>;
}

/** The histograms of each job type. They are made on first use, and announced to the thread that reads them. */
export class TypeDurations {
  readonly #types = new Map<string, Record<TypeDurationName, BucketHistogram>>();
  readonly #announce: (handle: TypeDurationsHandle) => void;

  constructor(announce: (handle: TypeDurationsHandle) => void) {
    this.#announce = announce;
  }

  record(type: string, name: TypeDurationName, ms: number): void {
    this.#of(type)[name].record(ms);
  }

  #of(type: string): Record<TypeDurationName, BucketHistogram> {
    const known = this.#types.get(type);
    if (known) return known;
    if (this.#types.size >= MAX_TYPES && type !== OTHER_TYPES) return this.#of(OTHER_TYPES);
    const made = recordOf(NAMES, () => new BucketHistogram());
    this.#types.set(type, made);
    this.#announce({ type, histograms: recordOf(NAMES, (name) => made[name].handle) });
    return made;
  }
}

// Charges for what has been deleted from a map or a set. V8 leaves a hole for each such entry until three quarters of the
// table are empty or it has to grow. Every iterator steps over the holes, and a look-up over those of its own key.
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";

type Collection = { readonly size: number };

interface Deletions {
  total: number;
  /** How often each key was deleted. It is emptied about when V8 must have rebuilt its table. */
  byKey: Map<unknown, number>;
  counted: number;
}

const deletions = new WeakMap<Collection, Deletions>();

/** In a smaller table the holes cost less than counting them. */
const MIN_SIZE = 32;
const MAX_CACHED_SIZE = 32_768;

const maxHoles = ({ size }: Collection): number => 3 * size;

export function noteDeletion(meter: Meter, collection: Collection, key: unknown): void {
  if (collection.size < MIN_SIZE || !meter.sandboxed || meter.isFirstEdition) return;
  meter.charge(PRICES.largeTable);
  const record = deletions.get(collection) ?? { total: 0, byKey: new Map(), counted: 0 };
  deletions.set(collection, record);
  record.total++;
  if (++record.counted > maxHoles(collection)) Object.assign(record, { byKey: new Map(), counted: 0 });
  record.byKey.set(key, (record.byKey.get(key) ?? 0) + 1);
}

/** Call before iterating. */
export function chargeDeleted(meter: Meter, collection: Collection): void {
  meter.charge(Math.min(deletions.get(collection)?.total ?? 0, maxHoles(collection)) * PRICES.deletedEntry);
}

/** Call before looking a key up. It gives the key. */
export function chargeLookUp(meter: Meter, collection: Collection, key: unknown): unknown {
  meter.hash(key);
  if (collection.size < MIN_SIZE) return key;
  if (collection.size > MAX_CACHED_SIZE) meter.charge(PRICES.largeTable);
  meter.charge((deletions.get(collection)?.byKey.get(key) ?? 0) * PRICES.deletedKey);
  return key;
}

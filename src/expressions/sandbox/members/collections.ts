// The sandbox's `Map`, `Set` and iterators, with their metered methods.
import { BYTES } from "../budgets.js";
import { apply, assertFunction } from "../calls.js";
import { chargeDeleted, chargeLookUp, noteDeletion } from "../deletions.js";
import { iterate, pairs, toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import {
  Callable,
  Cursor,
  describe,
  Getter,
  isObject,
  type Members,
  type Native,
  own,
  PendingCall,
  type Resumption,
} from "../values.js";
import { methods, resumable, revise, statics } from "./table.js";

type MapOrSet = Map<unknown, unknown> | Set<unknown>;

const isMap = (value: unknown): value is Map<unknown, unknown> => value instanceof Map;
const isSet = (value: unknown): value is Set<unknown> => value instanceof Set;

function walked(meter: Meter, collection: MapOrSet): MapOrSet {
  chargeDeleted(meter, collection);
  return collection;
}

function insert(meter: Meter, collection: MapOrSet, key: unknown, value?: unknown): MapOrSet {
  meter.spend(4);
  if (!collection.has(chargeLookUp(meter, collection, key))) meter.allocate(BYTES.property);
  return isMap(collection) ? collection.set(key, value) : collection.add(key);
}

const SHARED: Record<string, Native<MapOrSet>> = {
  has: (meter, collection, [key]) => collection.has(chargeLookUp(meter, collection, key)),
  delete(meter, collection, [key]) {
    const isDeleted = collection.delete(chargeLookUp(meter, collection, key));
    if (isDeleted) noteDeletion(meter, collection, key);
    return isDeleted;
  },
  clear: (_meter, collection) => collection.clear(),
  keys: (meter, collection) => new Cursor(walked(meter, collection).keys()),
  values: (meter, collection) => new Cursor(walked(meter, collection).values()),
  entries: (meter, collection) => pairs(meter, walked(meter, collection).entries()),
  forEach: resumable(function* (meter, collection, [callback, self]) {
    assertFunction(callback);
    for (const [key, value] of walked(meter, collection).entries())
      yield* apply(meter, callback, [value, key, collection], self);
  }),
};

function withSize(members: Members): Members {
  return new Map([
    ...members,
    ["size", new Getter((_meter, self) => (isMap(self) || isSet(self) ? self.size : 0))],
  ]);
}

export const MAP_MEMBERS = withSize(
  methods(isMap, {
    ...SHARED,
    get: (meter, map, [key]) => map.get(chargeLookUp(meter, map, key)),
    set: (meter, map, [key, value]) => insert(meter, map, key, value),
  }),
);

export const SET_MEMBERS = withSize(
  methods(isSet, { ...SHARED, add: (meter, set, [key]) => insert(meter, set, key) }),
);

export const CURSOR_MEMBERS = methods((value): value is Cursor => value instanceof Cursor, {
  next(meter, cursor) {
    meter.allocate(BYTES.header + 2 * BYTES.item);
    const { value, done } = cursor[Symbol.iterator]().next();
    return { value, done };
  },
});

/** The key and the value of one item given to `new Map` or `Object.fromEntries`. */
export function entry(item: unknown): [unknown, unknown] {
  if (!isObject(item)) throw new TypeError(`Expected a [key, value] pair, not ${describe(item)}`);
  return [own(item, "0"), own(item, "1")];
}

function filled(meter: Meter, collection: MapOrSet, source: unknown): MapOrSet {
  meter.allocate(BYTES.header * 6);
  for (const item of iterate(meter, source ?? [])) {
    if (isMap(collection)) insert(meter, collection, ...entry(item));
    else insert(meter, collection, item);
  }
  return collection;
}

function* groupBy(meter: Meter, [source, callback]: unknown[]): Resumption {
  assertFunction(callback);
  const groups = new Map<unknown, unknown[]>();
  for (const [index, item] of toArray(meter, source).entries()) {
    const key = yield* apply(meter, callback, [item, index]);
    meter.reserveItems(1);
    if (!groups.get(chargeLookUp(meter, groups, key))?.push(item)) insert(meter, groups, key, [item]);
  }
  return groups;
}

export const MAP = new Callable({
  members: revise(new Map(), statics({ groupBy: (meter, args) => new PendingCall(groupBy(meter, args)) })),
  isInstance: isMap,
  construct: (meter, [source]) => filled(meter, new Map(), source),
});
export const SET = new Callable({
  isInstance: isSet,
  construct: (meter, [source]) => filled(meter, new Set(), source),
});

/** A program cannot tell when anything is collected, so the weak collections are the ordinary ones. */
export const WEAK_COLLECTIONS = {
  WeakMap: new Callable({ construct: (meter, [source]) => filled(meter, new Map(), source) }),
  WeakSet: new Callable({ construct: (meter, [source]) => filled(meter, new Set(), source) }),
};

// The sandbox's `Map`, `Set` and iterators, with their metered methods.
import { BYTES } from "../budgets.js";
import { apply, assertFunction } from "../calls.js";
import { iterate, pairs } from "../iterate.js";
import type { Meter } from "../meter.js";
import { Callable, Cursor, describe, Getter, isObject, type Members, type Native, own } from "../values.js";
import { methods, resumable } from "./table.js";

type MapOrSet = Map<unknown, unknown> | Set<unknown>;

const isMap = (value: unknown): value is Map<unknown, unknown> => value instanceof Map;
const isSet = (value: unknown): value is Set<unknown> => value instanceof Set;

function hashed(meter: Meter, key: unknown): unknown {
  meter.hash(key);
  return key;
}

function insert(meter: Meter, collection: MapOrSet, key: unknown, value?: unknown): MapOrSet {
  meter.spend(4);
  if (!collection.has(hashed(meter, key))) meter.allocate(BYTES.property);
  return isMap(collection) ? collection.set(key, value) : collection.add(key);
}

const SHARED: Record<string, Native<MapOrSet>> = {
  has: (meter, collection, [key]) => collection.has(hashed(meter, key)),
  delete: (meter, collection, [key]) => collection.delete(hashed(meter, key)),
  clear: (_meter, collection) => collection.clear(),
  keys: (_meter, collection) => new Cursor(collection.keys()),
  values: (_meter, collection) => new Cursor(collection.values()),
  entries: (meter, collection) => pairs(meter, collection.entries()),
  forEach: resumable(function* (meter, collection, [callback]) {
    assertFunction(callback);
    for (const [key, value] of collection.entries()) yield* apply(meter, callback, [value, key, collection]);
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
    get: (meter, map, [key]) => map.get(hashed(meter, key)),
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

export const MAP = new Callable({
  isInstance: isMap,
  construct: (meter, [source]) => filled(meter, new Map(), source),
});
export const SET = new Callable({
  isInstance: isSet,
  construct: (meter, [source]) => filled(meter, new Set(), source),
});

// Reads properties for generated code.

import { quote } from "../errors.js";
import { wrap } from "../reflection/class-wrapper.js";
import { errorText, toKey } from "./convert.js";
import { ARRAY_MEMBERS } from "./members/array.js";
import { BIGINT_MEMBERS } from "./members/bigint.js";
import { CURSOR_MEMBERS, MAP_MEMBERS, SET_MEMBERS } from "./members/collections.js";
import { DATE_MEMBERS } from "./members/date.js";
import { NUMBER_MEMBERS } from "./members/number.js";
import { COMMON_MEMBERS } from "./members/object.js";
import { STRING_MEMBERS } from "./members/string.js";
import { type Meter, SHORT } from "./meter.js";
import { PRICES } from "./prices.js";
import { isHostObject, liveKeys } from "./properties.js";
import {
  Box,
  Callable,
  CLASS,
  Cursor,
  describe,
  Getter,
  holderOf,
  isObject,
  type Members,
  Rejection,
  Revised,
  traitsOf,
} from "./values.js";

// Reading is an allow-list: a value's own data, what its class in the program defines, then the members listed for its
// kind. No native prototype is consulted, so `constructor` and `__proto__` are as absent as any other unknown key,
// however the key was computed.

export function membersOf(value: unknown): Members | undefined {
  if (typeof value === "string") return STRING_MEMBERS;
  if (Array.isArray(value)) return ARRAY_MEMBERS;
  if (value instanceof Callable) return traitsOf(value).members;
  if (typeof value === "number") return NUMBER_MEMBERS;
  if (value instanceof Box) return value.kind.members;
  if (value instanceof Map) return MAP_MEMBERS;
  if (value instanceof Set) return SET_MEMBERS;
  if (value instanceof Date) return DATE_MEMBERS;
  if (typeof value === "bigint") return BIGINT_MEMBERS;
  return value instanceof Cursor ? CURSOR_MEMBERS : undefined;
}

const isIndex = (name: string): boolean => name.charCodeAt(0) <= 57 && /^(0|[1-9]\d{0,9})$/.test(name);

/** What the program has added to the built-in that has these members. */
export function addedTo(meter: Meter, members: Members | undefined): Map<string, unknown> | undefined {
  return meter.execution.added?.get(members);
}

export function memberIn(meter: Meter, members: Members | undefined, name: string): unknown {
  const member = addedTo(meter, members)?.get(name) ?? members?.get(name);
  if (!(member instanceof Revised)) return member;
  return meter.isFirstEdition ? member.first : member.current;
}

/** Reads a member whose key is worked out at run time. */
export function getComputed(meter: Meter, object: unknown, key: unknown): unknown {
  meter.charge(PRICES.computedKey);
  return get(meter, object, key);
}

export function get(meter: Meter, object: unknown, key: unknown): unknown {
  const isPlainRead =
    typeof object === "object" && object !== null && typeof key === "string" && key.length <= SHORT;
  if (isPlainRead && meter.sandboxed && Object.hasOwn(object, key))
    return (object as Record<string, unknown>)[key];
  if (typeof object === "string" && (typeof key === "number" || key === "length")) {
    if (key !== "length") meter.touch(object);
    return object[key];
  }
  if (typeof key === "number" && object instanceof Box) return object.kind.element?.(object.state, key);
  const name = toKey(meter, key);
  if (object === undefined || object === null) {
    throw new TypeError(`Cannot read properties of ${object} (reading ${quote(name)})`);
  }
  if (typeof object === "string") meter.touch(object);
  if (isHostObject(meter, object)) {
    const wrapper = wrap(object);
    if (wrapper.has(name) || !(object instanceof Error || membersOf(object))) return wrapper.get(name);
  } else if (Object.hasOwn(object, name)) return (object as Record<string, unknown>)[name];
  return builtInOrInherited(meter, object, name);
}

function builtInOrInherited(meter: Meter, object: NonNullable<unknown>, name: string): unknown {
  meter.charge(PRICES.builtInMember);
  if (typeof object === "object") {
    if (CLASS in object && holderOf(object, name)) return Reflect.get(object, name);
    if (object instanceof Rejection) object.raise(meter);
    if (object instanceof Box && isIndex(name)) return object.kind.element?.(object.state, Number(name));
  }
  if (object instanceof Error) {
    if (name === "name" || name === "message") return object[name];
    if (name === "stack") return errorText(meter, object);
  }
  const member = memberIn(meter, membersOf(object), name) ?? memberIn(meter, COMMON_MEMBERS, name);
  return member instanceof Getter ? member.read(meter, object) : member;
}

/** The `in` operator. */
export function has(meter: Meter, key: unknown, object: unknown): boolean {
  if (!isObject(object)) throw new TypeError(`Cannot use "in" to search ${describe(object)}`);
  const name = toKey(meter, key);
  if (isHostObject(meter, object) && wrap(object).has(name)) return true;
  if (object instanceof Error && ["name", "message", "stack"].includes(name)) return true;
  meter.charge(PRICES.computedKey);
  if (object instanceof Box && isIndex(name)) return get(meter, object, name) !== undefined;
  return holderOf(object, name) !== undefined || memberIn(meter, membersOf(object), name) !== undefined;
}

/** The keys for `for…in`, which also lists what the program has added to the value's built-in. */
export function* keysIn(meter: Meter, value: unknown): Generator<string> {
  yield* liveKeys(meter, value);
  const members = meter.execution.added && membersOf(value);
  for (const name of addedTo(meter, members)?.keys() ?? [])
    if (!members?.has(name) && !Object.hasOwn(Object(value), name)) yield name;
}

/** Throws for null and undefined, as `const {} = null` does although it reads nothing. */
export function destructurable(value: unknown): unknown {
  if (value === undefined || value === null) throw new TypeError(`Cannot destructure ${value}`);
  return value;
}

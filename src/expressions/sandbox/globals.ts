// The global names that both lambdas and programs can use.
import { toNumber, toText } from "./convert.js";
import { copy, ERROR_CLASSES, makeError } from "./copy.js";
import { MAP, SET } from "./members/collections.js";
import { DATE } from "./members/date.js";
import { JSON_OBJECT } from "./members/json.js";
import { MATH, NUMBER, PARSERS } from "./members/number.js";
import { ARRAY, OBJECT } from "./members/object.js";
import { each, forwardText, type Static, statics, withoutSelf } from "./members/table.js";
import type { Meter } from "./meter.js";
import { equals } from "./operators.js";
import { keysOf } from "./properties.js";
import { Callable, define, describe, isRecord, type Members } from "./values.js";

const STRING = new Callable({
  call: (meter, _self, args) => (args.length > 0 ? toText(meter, args[0]) : ""),
  members: statics(
    each("fromCharCode fromCodePoint", (name) => withoutSelf(forwardText(String, name, "number"))),
  ),
});

function errorClass(name: string, kind: ErrorConstructor): Callable {
  const construct: Static = (meter, [message = "", options]) => {
    const error = makeError(meter, name, toText(meter, message));
    if (isRecord(options) && Object.hasOwn(options, "cause")) define(error, "cause", options.cause, false);
    return error;
  };
  return new Callable({
    call: (meter, _self, args) => construct(meter, args),
    construct,
    isInstance: (value) => value instanceof kind,
  });
}

/** `{0}` is the first argument, and `{{` and `}}` are braces. */
function format(meter: Meter, [pattern, ...values]: unknown[]): string {
  const template = toText(meter, pattern);
  let length = template.length;
  meter.scan(template);
  const text = template.replace(/\{\{|\}\}|\{(\d{1,9})\}/g, (match, index: string | undefined) => {
    meter.spend(8);
    if (index === undefined) return match.charAt(0);
    if (Number(index) >= values.length)
      throw new RangeError(`The format has ${match}, but there is no such argument`);
    const part = toText(meter, values[Number(index)] ?? "");
    length += part.length;
    meter.checkLength("stringLength", length);
    return part;
  });
  return meter.text(text);
}

function count(meter: Meter, [collection]: unknown[]): number {
  if (Array.isArray(collection)) return collection.length;
  if (collection instanceof Map || collection instanceof Set) return collection.size;
  if (isRecord(collection)) return keysOf(meter, collection).length;
  throw new TypeError(`Cannot count ${describe(collection)}`);
}

/** What the builder's operations are called in source text, where JavaScript has no word for them. */
export const INTRINSICS: Members = statics(
  { equals: (meter, [a, b]) => equals(meter, a, b) },
  {
    StringOperation: new Callable({ members: statics({ format }) }),
    CollectionOperation: new Callable({ members: statics({ count }) }),
  },
);

/** Every name that a function can use without declaring it. */
export const GLOBALS: Members = statics(
  {
    ...PARSERS,
    ...each("encodeURIComponent decodeURIComponent encodeURI decodeURI btoa atob", (name) =>
      withoutSelf(forwardText(globalThis, name, "string")),
    ),
    Boolean: (_meter, [value]) => Boolean(value),
    isNaN: (meter, [value]) => Number.isNaN(toNumber(meter, value)),
    isFinite: (meter, [value]) => Number.isFinite(toNumber(meter, value)),
    structuredClone: (meter, [value]) => copy(meter, value),
  },
  {
    ...Object.fromEntries(INTRINSICS),
    ...Object.fromEntries([...ERROR_CLASSES].map(([name, kind]) => [name, errorClass(name, kind)])),
    undefined,
    NaN: Number.NaN,
    Infinity: Number.POSITIVE_INFINITY,
    Array: ARRAY,
    Date: DATE,
    JSON: JSON_OBJECT,
    Map: MAP,
    Math: MATH,
    Number: NUMBER,
    Object: OBJECT,
    Set: SET,
    String: STRING,
  },
);

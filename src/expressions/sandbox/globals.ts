// The global names that both lambdas and programs can use.

import { get } from "./access.js";
import { toNumber, toText } from "./convert.js";
import { clone, copy } from "./copy.js";
import { toArray } from "./iterate.js";
import { BIGINT } from "./members/bigint.js";
import { BYTE_GLOBALS } from "./members/bytes.js";
import { MAP, SET, WEAK_COLLECTIONS } from "./members/collections.js";
import { CRYPTO } from "./members/crypto.js";
import { DATE } from "./members/date.js";
import { ERRORS } from "./members/error.js";
import { INTL } from "./members/intl.js";
import { JSON_OBJECT } from "./members/json.js";
import { MATH, NUMBER, PARSERS } from "./members/number.js";
import { ARRAY, OBJECT } from "./members/object.js";
import { REGEXP } from "./members/regexp.js";
import { each, forwardText, revise, statics, withoutSelf } from "./members/table.js";
import { URL_GLOBALS } from "./members/url.js";
import type { Meter } from "./meter.js";
import { equals } from "./operators.js";
import { keysOf } from "./properties.js";
import { Callable, describe, isRecord, type Members } from "./values.js";

function raw(meter: Meter, [strings, ...values]: unknown[]): string {
  return toArray(meter, get(meter, strings, "raw")).reduce<string>((text, part, index) => {
    const value = index > 0 && index <= values.length ? toText(meter, values[index - 1]) : "";
    return meter.join(meter.join(text, value), toText(meter, part));
  }, "");
}

const STRING = new Callable({
  call: (meter, _self, args) => (args.length > 0 ? toText(meter, args[0]) : ""),
  members: revise(
    statics(each("fromCharCode fromCodePoint", (name) => withoutSelf(forwardText(String, name, "number")))),
    statics({ raw }),
  ),
});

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

/** What `require` and `import` can name. */
export const MODULES: Members = new Map([
  ["crypto", CRYPTO],
  ["url", new Callable({ members: statics({}, URL_GLOBALS) })],
  ["buffer", new Callable({ members: statics({}, { Buffer: BYTE_GLOBALS.Buffer }) })],
]);

/** Every name that a function can use without declaring it. */
export const GLOBALS: Members = statics(
  {
    ...PARSERS,
    ...each("encodeURIComponent decodeURIComponent encodeURI decodeURI btoa atob escape unescape", (name) =>
      withoutSelf(forwardText(globalThis, name, "string")),
    ),
    Boolean: (_meter, [value]) => Boolean(value),
    isNaN: (meter, [value]) => Number.isNaN(toNumber(meter, value)),
    isFinite: (meter, [value]) => Number.isFinite(toNumber(meter, value)),
    structuredClone: (meter, [value]) => (meter.isFirstEdition ? copy(meter, value) : clone(meter, value)),
    require: (meter, [name]) => MODULES.get(toText(meter, name).replace(/^node:/, "")),
  },
  {
    ...Object.fromEntries(INTRINSICS),
    ...ERRORS,
    ...BYTE_GLOBALS,
    ...URL_GLOBALS,
    ...WEAK_COLLECTIONS,
    crypto: CRYPTO,
    Intl: INTL,
    RegExp: REGEXP,
    undefined,
    NaN: Number.NaN,
    Infinity: Number.POSITIVE_INFINITY,
    Array: ARRAY,
    BigInt: BIGINT,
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

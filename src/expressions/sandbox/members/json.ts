// The sandbox's metered `JSON.stringify` and `JSON.parse`.

import { dataOf } from "../accessors.js";
import { callNow } from "../calls.js";
import { textPrice, toText } from "../convert.js";
import { copy } from "../copy.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { awaitValue, Box, Callable, isObject, ownOrInherited, typeOf } from "../values.js";
import { statics } from "./table.js";

/** `JSON.stringify`. The native function writes; a replacer charges for each value before it is written. */
export function stringify(
  meter: Meter,
  [root, replacer, space]: unknown[],
  takesBigInts = false,
): string | undefined {
  const gap = typeof space === "string" ? space.slice(0, 10) : typeof space === "number" ? space : 0;
  const gapWidth = typeof gap === "string" ? gap.length : Math.min(10, Math.max(0, gap || 0));
  const listed = Array.isArray(replacer) ? keysListed(meter, replacer) : undefined;
  const depths = new Map<unknown, number>();
  let length = 0;

  function count(this: unknown, key: string, given: unknown): unknown {
    const toJson = isObject(given) ? ownOrInherited(given, "toJSON") : undefined;
    let value =
      typeOf(toJson) === "function" ? callNow(meter, toJson, given, [key]) : awaitValue(meter, given);
    if (value instanceof Box && value.kind.json) value = value.kind.json(meter, value.state);
    meter.charge(Array.isArray(this) ? 0 : PRICES.keyOfLargeObject / 2);
    // Native code has converted a date by now.
    if (typeof given === "string" && dataOf(this as object, key) instanceof Date)
      meter.charge(PRICES.dateText);
    if (typeof value === "number") meter.charge(textPrice(value));
    if (typeOf(replacer) === "function") value = callNow(meter, replacer, this, [key, value]);
    if (typeof value === "bigint" && takesBigInts) value = toText(meter, value);
    if (typeOf(value) === "function") value = undefined;
    const depth = depths.get(this) ?? 0;
    meter.spend(8 + (isObject(value) ? depth : 0));
    meter.scan(value);
    length +=
      2 +
      depth * gapWidth +
      (Array.isArray(this) ? 0 : key.length) +
      (typeof value === "string" ? value.length : 0);
    meter.checkLength("stringLength", length);
    if (!isObject(value)) return value;
    meter.checkDepth(depth);
    const holder = listed && !Array.isArray(value) ? pick(meter, value, listed) : value;
    depths.set(holder, depth + 1);
    return holder;
  }

  const text: string | undefined = JSON.stringify(root, count, gap);
  return text === undefined ? undefined : meter.text(text);
}

function keysListed(meter: Meter, list: unknown[]): string[] {
  meter.spend(list.length);
  return list.filter((key) => typeof key === "string" || typeof key === "number").map(String);
}

function pick(meter: Meter, value: object, keys: string[]): object {
  for (const key of keys) meter.hash(key);
  meter.spend(keys.length * 4);
  return Object.fromEntries(keys.map((key) => [key, ownOrInherited(value, key)]));
}

function parse(meter: Meter, [source, reviver]: unknown[]): unknown {
  const text = toText(meter, source);
  meter.touch(text);
  meter.spend(text.length / 4);
  meter.charge(PRICES.format / 2);
  // The copy is what counts the result's size, and refuses what is nested too deeply to walk.
  const value = copy(meter, JSON.parse(text));
  if (typeOf(reviver) !== "function") return value;
  return JSON.parse(text, function (this: unknown, key: string, part: unknown): unknown {
    meter.spend(8);
    return callNow(meter, reviver, this, [key, part]);
  });
}

export const JSON_OBJECT = new Callable({ members: statics({ stringify, parse }) });

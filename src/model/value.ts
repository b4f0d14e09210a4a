// Encodes the values that jobs pass around, such as inputs and results, for the store, and decodes them again.
import { StepwellError } from "./errors.js";
import { formatBytes, limits } from "./limits.js";

/**
 * A value as it is stored: its JSON, which is also its form over HTTP, and then, only where JSON loses
 * something, a tab and the list of what to restore. JSON text holds no raw tab, line break, NUL or lone
 * surrogate, so any store can keep this as text, and a route can send the first part without parsing it.
 *
 *     {"at":"2030-01-01T00:00:00.000Z","ids":["7"]}	[["Date","at"],["bigint","ids",0]]
 */
export type Encoded = string;

type ValuePath = (string | number)[];
type Restoration = [type: keyof typeof restorers, ...path: ValuePath];

const bytesOf = (base64: string): Uint8Array => Uint8Array.from(Buffer.from(base64, "base64"));

const restorers = {
  undefined: () => undefined,
  NaN: () => NaN,
  Infinity: () => Infinity,
  "-Infinity": () => -Infinity,
  bigint: (digits: string) => BigInt(digits),
  Date: (text: string | null) => new Date(text ?? NaN),
  Map: (pairs: [unknown, unknown][]) => new Map(pairs),
  Set: (items: unknown[]) => new Set(items),
  Buffer: (base64: string) => Buffer.from(base64, "base64"),
  Uint8Array: bytesOf,
  ArrayBuffer: (base64: string) => bytesOf(base64).buffer,
};

export const UNDEFINED: Encoded = 'null\t[["undefined"]]';

/** Sets an own property. Plain assignment would take a key named `__proto__` for the prototype. */
export function setOwn(target: object, key: string | number, value: unknown): void {
  Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Formats a path for a message, as in `items[0].name`. */
export function formatPath(path: readonly PropertyKey[]): string {
  const parts = path.map((key, i) =>
    typeof key === "number" ? `[${key}]` : `${i ? "." : ""}${String(key)}`,
  );
  return parts.join("");
}

/** Converts a value to plain JSON in one walk. It copies only the containers that hold something other than JSON. */
class Flattener {
  /** Innermost first, which is the order to restore them in. */
  readonly restorations: Restoration[] = [];
  readonly #subject: string;
  readonly #path: ValuePath = [];
  readonly #ancestors: object[] = [];
  // Shared references can make a small graph a huge text. Each value counts at least a byte, a string its length.
  #bytesLeft: number = limits.valueBytes;
  // Each restoration repeats its whole path, so a long key over many dates is a far longer text than its JSON.
  #pathBytesLeft: number = 8 * limits.valueBytes;

  constructor(subject: string) {
    this.#subject = subject;
  }

  /** Gives the value as plain JSON, and adds to `restorations`. Throws if it cannot be stored. */
  flatten(value: unknown): unknown {
    this.#bytesLeft -= typeof value === "string" ? value.length + 1 : 1;
    if (this.#bytesLeft < 0) throw tooLarge(this.#subject);
    switch (typeof value) {
      case "string":
      case "boolean":
        return value;
      case "number":
        if (Number.isFinite(value)) return value;
        return this.#mark(Number.isNaN(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity", null);
      case "undefined":
        return this.#mark("undefined", undefined);
      case "bigint":
        return this.#mark("bigint", value.toString());
      case "object":
        return value === null ? null : this.#enter(value);
      default:
        return this.#refuse(`holds a ${typeof value}`, "keep to data");
    }
  }

  #enter(value: object): unknown {
    if (this.#ancestors.includes(value)) this.#refuse("is circular", "leave out the reference back");
    if (this.#ancestors.length === limits.valueDepth) {
      const message = `${this.#subject} is nested more than ${limits.valueDepth} deep; flatten it.`;
      throw new StepwellError("invalid_value", message);
    }
    this.#ancestors.push(value);
    const flat = this.#flattenObject(value);
    this.#ancestors.pop();
    return flat;
  }

  #flattenObject(value: object): unknown {
    if (Array.isArray(value)) return this.#flattenItems(value);
    if (value instanceof Date) return this.#mark("Date", value.toJSON());
    if (value instanceof Map) return this.#mark("Map", this.#flattenItems([...value]));
    if (value instanceof Set) return this.#mark("Set", this.#flattenItems([...value]));
    if (value instanceof ArrayBuffer) return this.#mark("ArrayBuffer", Buffer.from(value).toString("base64"));
    if (value instanceof Uint8Array) {
      return this.#mark(
        Buffer.isBuffer(value) ? "Buffer" : "Uint8Array",
        Buffer.from(value).toString("base64"),
      );
    }
    if ("toJSON" in value && typeof value.toJSON === "function") return this.flatten(value.toJSON());
    if (value instanceof Error)
      return this.#flattenFields({ ...value, name: value.name, message: value.message });

    const kind = Object.prototype.toString.call(value);
    if (kind === "[object Object]") return this.#flattenFields(value);
    if (kind === "[object Promise]") this.#refuse("holds a promise", "await it inside a task");
    return this.#refuse(`holds a ${kind.slice(8, -1)}`, "turn it into plain data");
  }

  #flattenItems(items: unknown[]): unknown[] {
    let flat = items;
    for (let index = 0; index < items.length; index++) {
      const item = this.#flattenAt(index, items[index]);
      if (item === items[index]) continue;
      if (flat === items) flat = [...items];
      flat[index] = item;
    }
    return flat;
  }

  #flattenFields(fields: object): object {
    let flat = fields;
    for (const [key, value] of Object.entries(fields)) {
      const field = this.#flattenAt(key, value);
      if (field === value) continue;
      if (flat === fields) flat = { ...fields };
      setOwn(flat, key, field);
    }
    return flat;
  }

  #flattenAt(key: string | number, value: unknown): unknown {
    this.#path.push(key);
    const flat = this.flatten(value);
    this.#path.pop();
    return flat;
  }

  #mark(type: Restoration[0], flat: unknown): unknown {
    for (const key of this.#path) this.#pathBytesLeft -= typeof key === "string" ? key.length + 1 : 1;
    if (this.#pathBytesLeft < 0) throw tooLarge(this.#subject);
    this.restorations.push([type, ...this.#path]);
    return flat;
  }

  #refuse(problem: string, advice: string): never {
    const place = this.#path.length > 0 ? ` at \`${formatPath(this.#path).slice(0, 200)}\`` : "";
    throw new StepwellError(
      "invalid_value",
      `${this.#subject} ${problem}${place} and cannot be stored; ${advice}.`,
    );
  }
}

function tooLarge(subject: string): StepwellError {
  const limit = formatBytes(limits.valueBytes);
  return new StepwellError(
    "too_large",
    `${subject} is over ${limit}; keep the data elsewhere and pass a reference.`,
  );
}

/** Most values are a few plain fields. The fast path checks this many before it leaves a value to the full walk. */
const FAST_PATH_FIELDS = 64;
const FAST_PATH_TEXT_LENGTH = 4096;

/** Gives `room` less the number of values in `value`, or -1 unless it is plain JSON and far from any limit. */
function roomAfter(value: unknown, room: number): number {
  if (typeof value === "string") return value.length <= FAST_PATH_TEXT_LENGTH ? room - 1 : -1;
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return room - 1;
  if (typeof value !== "object" || "toJSON" in value) return -1;
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== Array.prototype) return -1;
  let left = room - 1;
  if (Array.isArray(value))
    for (let i = 0; i < value.length && left >= 0; i++) left = roomAfter(value[i], left);
  else {
    for (const key in value) {
      if (left < 0 || key.length > FAST_PATH_TEXT_LENGTH) return -1;
      left = roomAfter(Reflect.get(value, key), left);
    }
  }
  return left;
}

/** Whether the value is plain JSON and far from any limit, so that `JSON.stringify` is enough to encode it. */
export function isSmallJson(value: unknown): boolean {
  return roomAfter(value, FAST_PATH_FIELDS) >= 0;
}

/**
 * Encodes a value, or throws if it is too large, too deep or not data. `named` starts the error's message: "The input",
 * "The result of step `pay`".
 */
export function encodeValue(value: unknown, named: string | (() => string)): Encoded {
  if (value === undefined) return UNDEFINED;
  if (isSmallJson(value)) return JSON.stringify(value);
  const subject = typeof named === "string" ? named : named();
  const flattener = new Flattener(subject);
  const json = JSON.stringify(flattener.flatten(value)) ?? "null";
  // A UTF-16 unit takes at most three bytes, so short texts need no counting.
  if (json.length * 3 > limits.valueBytes && Buffer.byteLength(json) > limits.valueBytes)
    throw tooLarge(subject);
  return flattener.restorations.length === 0 ? json : `${json}\t${JSON.stringify(flattener.restorations)}`;
}

/** Reverses `encodeValue`, restoring dates, maps, buffers and the like. */
export function decodeValue(encoded: Encoded): unknown {
  if (encoded === UNDEFINED) return undefined;
  const json = jsonOf(encoded);
  if (json.length === encoded.length) return JSON.parse(json);

  const root = { value: JSON.parse(json) };
  const restorations: Restoration[] = JSON.parse(encoded.slice(json.length + 1));
  for (const [type, ...path] of restorations) {
    let holder: object = root;
    let key: string | number = "value";
    for (const next of path) {
      holder = Reflect.get(holder, key);
      key = next;
    }
    setOwn(holder, key, Reflect.apply(restorers[type], undefined, [Reflect.get(holder, key)]));
  }
  return root.value;
}

/** Gives the JSON part of an encoded value, which is its form over HTTP. */
export function jsonOf(encoded: Encoded): string {
  const tab = encoded.indexOf("\t");
  return tab < 0 ? encoded : encoded.slice(0, tab);
}

/** Encodes `{...fields, [name]: value}` around a value that is encoded already. `fields` must be JSON. */
export function encodeAround(fields: object, name: string, value: Encoded): Encoded {
  const json = JSON.stringify(fields);
  return encodeAfter(json === "{}" ? "" : `${json.slice(1, -1)},`, name, value);
}

/** Like `encodeAround`, but faster: `members` is the JSON of the fields, each followed by a comma. */
export function encodeAfter(members: string, name: string, value: Encoded): Encoded {
  const json = jsonOf(value);
  const whole = `{${members}"${name}":${json}}`;
  if (json.length === value.length) return whole;
  if (value === UNDEFINED) return `${whole}\t[["undefined","${name}"]]`;
  const inner: Restoration[] = JSON.parse(value.slice(json.length + 1));
  return `${whole}\t${JSON.stringify(inner.map(([type, ...path]) => [type, name, ...path]))}`;
}

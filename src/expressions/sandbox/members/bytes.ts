// The sandbox's `Buffer`, `Uint8Array`, `TextEncoder` and `TextDecoder`.
import { BYTES } from "../budgets.js";
import { apply, call, resultOf } from "../calls.js";
import { toInteger, toNumber, toText } from "../convert.js";
import { itemsOf, pairs, toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import {
  Box,
  type BoxKind,
  Callable,
  Cursor,
  describe,
  isObject,
  isRecord,
  type Members,
  PendingCall,
  type Resumption,
  typeOf,
  unbox,
} from "../values.js";
import { ARRAY_MEMBERS } from "./array.js";
import { boxClass, boxMembers, each, resumable, type Static, statics } from "./table.js";

// Every kind keeps its bytes in a Buffer of its own, never in Node's shared pool, so nothing can show other bytes.

function allocated(meter: Meter, length: number): Buffer {
  meter.reserveText(Math.max(0, length));
  meter.allocate(BYTES.function);
  meter.charge(PRICES.bytes);
  return Buffer.alloc(length);
}

/** Boxes a copy of the bytes. */
export function boxBytes(meter: Meter, kind: BoxKind<Buffer>, bytes: ArrayLike<number>): Box<Buffer> {
  const copy = allocated(meter, bytes.length);
  copy.set(bytes);
  return new Box(kind, copy);
}

/** Gives the bytes of a Buffer, a Uint8Array or an ArrayBuffer, also of one that a lambda was given. */
export function asBytes(value: unknown): Buffer | undefined {
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  return unbox(BUFFER, value) ?? unbox(UINT8_ARRAY, value) ?? unbox(ARRAY_BUFFER, value);
}

function bytesIn(value: unknown): Buffer {
  const bytes = asBytes(value);
  if (bytes) return bytes;
  throw new TypeError(`Expected a Buffer or a Uint8Array, not ${describe(value)}`);
}

function encodingOf(meter: Meter, given: unknown): BufferEncoding {
  const name = toText(meter, given ?? "utf8");
  if (name.length < 16 && Buffer.isEncoding(name)) return name;
  throw new TypeError(`Unknown encoding: ${name.slice(0, 40)}`);
}

/** Gives the bytes of text in an encoding, or of what is bytes already. They are not for the program to hold. */
export function encode(meter: Meter, value: unknown, encoding?: unknown): Buffer {
  if (typeof value !== "string") return bytesIn(value);
  meter.scan(value);
  meter.charge(4 + value.length / 8);
  return Buffer.from(value, encodingOf(meter, encoding));
}

export function decode(meter: Meter, bytes: Buffer, encoding: unknown): string {
  meter.charge(8 + bytes.length / 4);
  return meter.text(bytes.toString(encodingOf(meter, encoding)));
}

function numbersOf(meter: Meter, bytes: Buffer): number[] {
  meter.reserveItems(bytes.length);
  meter.charge(PRICES.iterator + bytes.length / 2);
  return Array.from(bytes);
}

function numbersIn(meter: Meter, value: unknown): ArrayLike<number> {
  return asBytes(value) ?? itemsOf(meter, value).map((item) => toNumber(meter, item));
}

const bounds = (meter: Meter, args: unknown[]): (number | undefined)[] =>
  args.slice(0, 2).map((bound) => (bound === undefined ? undefined : toInteger(meter, bound)));

function view(meter: Meter, bytes: Buffer, args: unknown[], { kind }: Box<Buffer>): Box<Buffer> {
  meter.allocate(BYTES.function / 2);
  meter.charge(4);
  return new Box(kind, bytes.subarray(...bounds(meter, args)));
}

/** Gives the part of an ArrayBuffer that an offset and a length name, which shares its bytes. */
function viewOfBuffer(meter: Meter, kind: BoxKind<Buffer>, whole: Buffer, args: unknown[]): Box<Buffer> {
  const [start = 0, length = whole.length - start] = bounds(meter, args);
  if (start < 0 || length < 0 || start + length > whole.length)
    throw new RangeError("The offset and length are outside the ArrayBuffer");
  meter.charge(PRICES.bytes / 2);
  return view(meter, whole, [start, start + length], new Box(kind, whole));
}

/** `buffer.fill(value, start, end, encoding)`, where the encoding may come sooner. */
function fillBuffer(meter: Meter, bytes: Buffer, [value, ...rest]: unknown[]): void {
  const place = typeof value === "string" ? rest.findIndex((argument) => typeof argument === "string") : -1;
  const isPattern = value !== "" && (typeof value === "string" || asBytes(value));
  meter.charge(PRICES.bytes + bytes.length / 64);
  bytes
    .subarray(...bounds(meter, place < 0 ? rest : rest.slice(0, place)))
    .fill(isPattern ? encode(meter, value, rest[place]) : toNumber(meter, value));
}

/** Wraps the callback of an array's method, so that it is given the bytes themselves, and each as it is by then. */
function withBytes(box: Box<Buffer>, callback: unknown): unknown {
  if (typeOf(callback) !== "function") return callback;
  const run = resumable((meter, self, args) => {
    const index = args.at(-2) as number;
    meter.charge(8);
    return apply(meter, callback, [...args.slice(0, -3), box.state[index], index, box], self);
  });
  return new Callable({ call: run });
}

/** Calls an array's method on the bytes as numbers. With `isBytes`, the result is made bytes again. */
function* asArray(
  meter: Meter,
  box: Box<Buffer>,
  name: string,
  [first, ...others]: unknown[],
  isBytes = false,
): Resumption {
  const args = [withBytes(box, first), ...others];
  const result = yield* resultOf(call(meter, ARRAY_MEMBERS.get(name), numbersOf(meter, box.state), args));
  return isBytes ? boxBytes(meter, box.kind, numbersIn(meter, result)) : result;
}

type Method = (meter: Meter, bytes: Buffer, args: unknown[], box: Box<Buffer>) => unknown;

const slice: Method = (meter, bytes, args, { kind }) =>
  boxBytes(meter, kind, bytes.subarray(...bounds(meter, args)));

const SIZE = { byteLength: (_meter: Meter, { length }: Buffer) => length };

const ARRAY_LIKE = boxMembers<Buffer>(
  () => [BUFFER, UINT8_ARRAY],
  {
    ...each<Method>(
      "every find findIndex forEach includes indexOf join reduce some",
      (name) => (meter, _bytes, args, box) => new PendingCall(asArray(meter, box, name, args)),
    ),
    ...each<Method>(
      "filter map",
      (name) => (meter, _bytes, args, box) => new PendingCall(asArray(meter, box, name, args, true)),
    ),
    at: (meter, bytes, [index]) => bytes.at(toInteger(meter, index)),
    subarray: view,
    slice,
    set(meter, bytes, [source, offset]) {
      meter.charge(bytes.length / 64);
      bytes.set(numbersIn(meter, source), toInteger(meter, offset));
    },
    fill(meter, bytes, [value, ...range], box) {
      meter.charge(bytes.length / 64);
      bytes.subarray(...bounds(meter, range)).fill(toNumber(meter, value));
      return box;
    },
    reverse(meter, bytes, _args, box) {
      meter.charge(bytes.length / 32);
      bytes.reverse();
      return box;
    },
    keys: (_meter, bytes) => new Cursor(bytes.keys()),
    values: (_meter, bytes) => new Cursor(bytes.values()),
    entries: (meter, bytes) => pairs(meter, bytes.entries()),
  },
  {
    ...SIZE,
    length: SIZE.byteLength,
    byteOffset(meter, { byteOffset }) {
      meter.charge(PRICES.bytes);
      return byteOffset;
    },
    buffer(meter, { buffer }) {
      meter.allocate(BYTES.function);
      meter.charge(PRICES.bytes);
      return new Box(ARRAY_BUFFER, Buffer.from(buffer));
    },
  },
);

const ELEMENTS: Omit<BoxKind<Buffer>, "name" | "members"> = {
  items: (_meter, bytes) => bytes,
  element: (bytes, index) => bytes[index],
  assign(meter, bytes, name, value) {
    if (!/^\d+$/.test(name)) return false;
    meter.charge(4);
    bytes[Number(name)] = toNumber(meter, value);
    return true;
  },
  clone: (meter, bytes) => boxBytes(meter, UINT8_ARRAY, bytes),
};

const bufferJson = (meter: Meter, bytes: Buffer): object => ({
  type: "Buffer",
  data: numbersOf(meter, bytes),
});

const searching =
  (name: string): Method =>
  (meter, bytes, [value, ...rest]) => {
    const [from, encoding] = typeof rest[0] === "string" ? [0, rest[0]] : rest;
    const wanted = typeof value === "number" ? value : encode(meter, value, encoding);
    meter.charge((bytes.length / 16) * (typeof wanted === "number" ? 1 : 4 + wanted.length / 4));
    const index = bytes.indexOf(wanted, toInteger(meter, from));
    return name === "includes" ? index >= 0 : index;
  };

function compare(meter: Meter, bytes: Buffer, [other, ...ranges]: unknown[]): number {
  meter.charge(2 + bytes.length / 256);
  return bytes.compare(bytesIn(other), ...bounds(meter, ranges), ...bounds(meter, ranges.slice(2)));
}

export const BUFFER: BoxKind<Buffer> = {
  ...ELEMENTS,
  name: "Buffer",
  members: new Map([
    ...ARRAY_LIKE,
    ...boxMembers<Buffer>(() => BUFFER, {
      ...each<Method>(
        "readUInt8 readUInt16BE readUInt16LE readUInt32BE readUInt32LE readInt8 readInt16BE readInt16LE readInt32BE readInt32LE",
        (name) =>
          (meter, bytes, [offset]) =>
            Reflect.apply(Reflect.get(bytes, name), bytes, [toInteger(meter, offset)]),
      ),
      ...each("includes indexOf", searching),
      slice: view,
      compare,
      equals: (meter, bytes, [other]) => compare(meter, bytes, [other]) === 0,
      fill(meter, bytes, args, box) {
        fillBuffer(meter, bytes, args);
        return box;
      },
      toJSON: bufferJson,
      toString: (meter: Meter, bytes: Buffer, [encoding, ...range]: unknown[]) =>
        decode(
          meter,
          bytes.subarray(...bounds(meter, range).map((bound) => bound && Math.max(0, bound))),
          encoding,
        ),
    }),
  ]),
  text: (meter, bytes) => decode(meter, bytes, "utf8"),
  json: bufferJson,
  native: (bytes) => bytes,
};

const UINT8_ARRAY: BoxKind<Buffer> = {
  ...ELEMENTS,
  name: "Uint8Array",
  members: ARRAY_LIKE,
  text: (meter, bytes) => toText(meter, numbersOf(meter, bytes)),
  json(meter, bytes) {
    meter.allocate(bytes.length * BYTES.item);
    meter.charge(bytes.length * PRICES.key);
    return { ...numbersOf(meter, bytes) };
  },
  data: numbersOf,
  native: (bytes) => new Uint8Array(bytes),
};

/** What `crypto.subtle` and `bytes.buffer` give, to be read through a Buffer or a Uint8Array. */
export const ARRAY_BUFFER: BoxKind<Buffer> = {
  name: "ArrayBuffer",
  members: boxMembers(() => ARRAY_BUFFER, { slice }, SIZE),
};

const bufferFrom: Static = (meter, [value, ...rest]) => {
  if (typeof value === "string") return boxBytes(meter, BUFFER, encode(meter, value, rest[0]));
  const whole = unbox(ARRAY_BUFFER, value);
  if (whole) return viewOfBuffer(meter, BUFFER, whole, rest);
  const source = isRecord(value) && value.type === "Buffer" ? value.data : value;
  if (Array.isArray(source) || asBytes(source)) return boxBytes(meter, BUFFER, numbersIn(meter, source));
  throw new TypeError(`Buffer.from takes a string, an array or bytes, not ${describe(value)}`);
};

const BUFFER_STATICS: Members = statics({
  from: bufferFrom,
  alloc(meter, [length, value = 0, encoding]) {
    const bytes = allocated(meter, toInteger(meter, length));
    fillBuffer(meter, bytes, [value, 0, bytes.length, encoding]);
    return new Box(BUFFER, bytes);
  },
  byteLength: (meter, [value, encoding]) => encode(meter, value, encoding).length,
  isBuffer: (_meter, [value]) => unbox(BUFFER, value) !== undefined || Buffer.isBuffer(value),
  compare: (meter, [first, second]) => compare(meter, bytesIn(first), [second]),
  concat(meter, [list, length]) {
    const parts = toArray(meter, list).map(bytesIn);
    meter.charge(parts.length * 2);
    const whole = allocated(
      meter,
      length === undefined ? parts.reduce((sum, part) => sum + part.length, 0) : toInteger(meter, length),
    );
    parts.reduce((offset, part) => offset + part.copy(whole, offset), 0);
    return new Box(BUFFER, whole);
  },
});

const newUint8Array: Static = (meter, [source, ...rest]) => {
  const whole = unbox(ARRAY_BUFFER, source);
  if (whole) return viewOfBuffer(meter, UINT8_ARRAY, whole, rest);
  return isObject(source)
    ? boxBytes(meter, UINT8_ARRAY, numbersIn(meter, source))
    : new Box(UINT8_ARRAY, allocated(meter, toInteger(meter, source)));
};

function* uint8ArrayFrom(meter: Meter, [source, callback]: unknown[]): Resumption {
  const items = itemsOf(meter, source);
  const mapped =
    callback === undefined
      ? items
      : yield* resultOf(call(meter, ARRAY_MEMBERS.get("map"), items, [callback]));
  return newUint8Array(meter, [mapped]);
}

const ENCODER: BoxKind<null> = {
  name: "TextEncoder",
  members: boxMembers(
    () => ENCODER,
    {
      encode: (meter, _state, [text = ""]) =>
        boxBytes(meter, UINT8_ARRAY, encode(meter, toText(meter, text))),
    },
    { encoding: () => "utf-8" },
  ),
};

const DECODER: BoxKind<InstanceType<typeof TextDecoder>> = {
  name: "TextDecoder",
  members: boxMembers(
    () => DECODER,
    {
      decode(meter, decoder, [given, options]) {
        const bytes = given === undefined ? undefined : bytesIn(given);
        meter.charge(PRICES.bytes + (bytes?.length ?? 0) / 4);
        return meter.text(decoder.decode(bytes, { stream: isRecord(options) && Boolean(options.stream) }));
      },
    },
    { encoding: (_meter, { encoding }) => encoding },
  ),
};

export const BYTE_GLOBALS = {
  Buffer: new Callable({
    call: (meter, _self, args) => bufferFrom(meter, args),
    isInstance: (value) => unbox(BUFFER, value) !== undefined,
    members: BUFFER_STATICS,
  }),
  Uint8Array: boxClass(UINT8_ARRAY, newUint8Array, {
    isInstance: (value) => asBytes(value) !== undefined && !unbox(ARRAY_BUFFER, value),
    members: statics({ from: (meter, args) => new PendingCall(uint8ArrayFrom(meter, args)) }),
  }),
  TextEncoder: boxClass(ENCODER, (meter) => {
    meter.allocate(BYTES.header);
    return new Box(ENCODER, null);
  }),
  TextDecoder: boxClass(DECODER, (meter, [label = "utf-8", options]) => {
    meter.allocate(BYTES.branch);
    const name = toText(meter, label);
    meter.charge(4 * PRICES.bytes + name.length);
    const { fatal, ignoreBOM } = isRecord(options) ? options : ({} as Record<string, unknown>);
    return new Box(DECODER, new TextDecoder(name, { fatal: Boolean(fatal), ignoreBOM: Boolean(ignoreBOM) }));
  }),
};

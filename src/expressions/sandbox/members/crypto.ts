// The sandbox's `crypto`: hashes and HMACs, in the forms of both Node and the web. In a program, random values are steps.
import { createHash, createHmac, randomUUID, timingSafeEqual } from "node:crypto";
import { quote } from "../../errors.js";
import { BYTES } from "../budgets.js";
import { toInteger, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { step } from "../steps.js";
import {
  Box,
  type BoxKind,
  Callable,
  describe,
  isRecord,
  PendingCall,
  type Resumption,
  unbox,
} from "../values.js";
import { ARRAY_BUFFER, asBytes, BUFFER, boxBytes, decode, encode } from "./bytes.js";
import { boxMembers, statics } from "./table.js";

const ALGORITHMS = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];
const BYTES_PER_OPERATION = 12;
const MAX_RANDOM_BYTES = 65_536;

/** Reads a name such as `sha256` or `SHA-256`, or the web's `{ name }`. */
function algorithmOf(meter: Meter, given: unknown): string {
  const name = toText(meter, isRecord(given) ? given.name : given);
  const algorithm = name.slice(0, 16).toLowerCase().replace("-", "");
  if (ALGORITHMS.includes(algorithm)) return algorithm;
  throw new TypeError(`Unknown hash ${quote(name)}. Use one of ${ALGORITHMS.join(", ")}`);
}

function input(meter: Meter, data: unknown, encoding?: unknown): Buffer {
  const bytes = encode(meter, data, encoding);
  meter.charge(8 + bytes.length / BYTES_PER_OPERATION);
  return bytes;
}

interface Digest {
  update(bytes: Buffer): Digest;
  digest(): Buffer;
}

function begin(meter: Meter, algorithm: string, key?: Buffer): Digest {
  meter.allocate(BYTES.branch);
  meter.charge(PRICES.hash + (key?.length ?? 0) / BYTES_PER_OPERATION);
  return key ? createHmac(algorithm, key) : createHash(algorithm);
}

const HASH: BoxKind<Digest> = {
  name: "Hash",
  members: boxMembers(() => HASH, {
    update(meter, hash, [data, encoding], box) {
      hash.update(input(meter, data, encoding));
      return box;
    },
    digest(meter, hash, [encoding]) {
      meter.charge(PRICES.bytes);
      return !encoding || encoding === "buffer"
        ? boxBytes(meter, BUFFER, hash.digest())
        : decode(meter, hash.digest(), encoding);
    },
  }),
};

const KEY: BoxKind<{ algorithm: string; secret: Buffer }> = { name: "CryptoKey", members: new Map() };

function sign(meter: Meter, given: unknown, data: unknown): Buffer {
  const key = unbox(KEY, given);
  if (!key) throw new TypeError(`Expected a key from crypto.subtle.importKey, not ${describe(given)}`);
  return begin(meter, key.algorithm, key.secret).update(input(meter, data)).digest();
}

const SUBTLE = statics({
  digest: (meter, [algorithm, data]) =>
    boxBytes(
      meter,
      ARRAY_BUFFER,
      begin(meter, algorithmOf(meter, algorithm)).update(input(meter, data)).digest(),
    ),
  importKey(meter, [format, secret, use]) {
    if (format !== "raw" || !isRecord(use) || use.name !== "HMAC")
      throw new TypeError(
        'Only importKey("raw", bytes, { name: "HMAC", hash }) is supported. For others, call a service',
      );
    return new Box(KEY, {
      algorithm: algorithmOf(meter, use.hash),
      secret: boxBytes(meter, BUFFER, input(meter, secret)).state,
    });
  },
  sign: (meter, [, key, data]) => boxBytes(meter, ARRAY_BUFFER, sign(meter, key, data)),
  verify(meter, [, key, signature, data]) {
    const [expected, given] = [sign(meter, key, data), input(meter, signature)];
    return expected.length === given.length && timingSafeEqual(expected, given);
  },
});

function* uuid(meter: Meter): Resumption {
  return meter.sandboxed ? yield* step(meter, "uuid") : randomUUID();
}

/** Stretches the 244 random bits of two UUIDs, which are stored steps, to any length. */
function* randomBytes(meter: Meter, length: number): Resumption<Buffer> {
  if (length < 0 || length > MAX_RANDOM_BYTES)
    throw new RangeError(`At most ${MAX_RANDOM_BYTES} random bytes can be made at once`);
  const seed = `${yield* uuid(meter)}${yield* uuid(meter)}`;
  return createHash("shake256", { outputLength: length }).update(seed).digest();
}

const drawing =
  (run: (meter: Meter, args: unknown[]) => Resumption) =>
  (meter: Meter, args: unknown[]): PendingCall =>
    new PendingCall(run(meter, args));

export const CRYPTO = new Callable({
  members: statics(
    {
      createHash: (meter, [algorithm]) => new Box(HASH, begin(meter, algorithmOf(meter, algorithm))),
      createHmac: (meter, [algorithm, key, options]) => {
        const secret = input(meter, key, isRecord(options) ? options.encoding : undefined);
        return new Box(HASH, begin(meter, algorithmOf(meter, algorithm), secret));
      },
      timingSafeEqual: (meter, [a, b]) => timingSafeEqual(input(meter, a), input(meter, b)),
      randomUUID: drawing(uuid),
      randomBytes: drawing(function* (meter, [length]) {
        return boxBytes(meter, BUFFER, yield* randomBytes(meter, toInteger(meter, length)));
      }),
      getRandomValues: drawing(function* (meter, [target]) {
        const bytes = asBytes(target);
        if (!bytes) throw new TypeError(`getRandomValues takes a Uint8Array, not ${describe(target)}`);
        bytes.set(yield* randomBytes(meter, bytes.length));
        return target;
      }),
    },
    { subtle: new Callable({ members: SUBTLE }) },
  ),
});

// The sandbox's `URL` and `URLSearchParams`.
import { BYTES } from "../budgets.js";
import { apply, assertFunction } from "../calls.js";
import { toText } from "../convert.js";
import { isIterable, pairs, toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { entriesOf } from "../properties.js";
import { Box, type BoxKind, Cursor, isObject, PendingCall, type Resumption } from "../values.js";
import { boxClass, boxMembers, each, statics } from "./table.js";

/** Percent-encoding turns a character into up to nine. */
const MAX_GROWTH = 9;
/** Converting a host name outside ASCII takes quadratic time. */
const HOST_CHARACTERS_SQUARED_PER_OPERATION = 16;

/** A URL, or only parameters. */
interface Address {
  readonly url: URL | undefined;
  readonly params: URLSearchParams;
  /** At least the length of its text. Every use is charged by it, since Node may write the whole text anew. */
  length: number;
  /** `url.searchParams`, which is the same object each time. */
  paramsBox?: Box<Address>;
}

/** Converts an argument that becomes part of an address. */
function added(meter: Meter, address: Pick<Address, "length">, value: unknown): string {
  const text = toText(meter, value);
  meter.scan(text);
  const length = 2 + text.length * (/[^\w./-]/.test(text) ? MAX_GROWTH : 1);
  meter.allocate(BYTES.header + length);
  meter.charge(4 + text.length / 2);
  address.length += length;
  return text;
}

/** Charges for text that may be parsed as a host name. */
function chargeHost(meter: Meter, text: string): string {
  const [host = ""] = /^[^/?#]*[/\\\t\n\r]*[^/?#]*/.exec(text) ?? [];
  if (/[^ -$&-~]|xn--/i.test(host))
    meter.charge(100 + host.length ** 2 / HOST_CHARACTERS_SQUARED_PER_OPERATION);
  return text;
}

function written(meter: Meter, address: Address, write: (address: Address) => string): string {
  meter.charge(PRICES.url / 4 + address.length / 8);
  return meter.text(write(address));
}

/** Call after a change, so that an address that is edited again and again is not charged as if it kept growing. */
function remeasure(meter: Meter, address: Address): void {
  meter.charge(PRICES.url + address.length / 2);
  address.length = (address.url ?? address.params).toString().length;
  meter.checkLength("stringLength", address.length);
}

const paramsText = (meter: Meter, address: Address): string =>
  written(meter, address, ({ params }) => params.toString());

function looked(meter: Meter, { params, length }: Address): URLSearchParams {
  meter.charge(2 + length / 32 + params.size / 4);
  return params;
}

function* forEach(meter: Meter, box: Box<Address>, [callback, self]: unknown[]): Resumption<void> {
  assertFunction(callback);
  for (const [name, value] of box.state.params) yield* apply(meter, callback, [value, name, box], self);
}

const texts = (meter: Meter, [name, value]: unknown[]): [string, string?] =>
  value === undefined ? [toText(meter, name)] : [toText(meter, name), toText(meter, value)];

const PARAMS: BoxKind<Address> = {
  name: "URLSearchParams",
  members: boxMembers(
    () => PARAMS,
    {
      append(meter, address, [name, value]) {
        address.params.append(added(meter, address, name), added(meter, address, value));
        if (address.url) remeasure(meter, address);
      },
      set(meter, address, [name, value]) {
        looked(meter, address).set(added(meter, address, name), added(meter, address, value));
        remeasure(meter, address);
      },
      delete(meter, address, args) {
        // Each entry that goes moves all those behind it.
        meter.charge(address.params.size ** 2 / 1024);
        looked(meter, address).delete(...texts(meter, args));
        remeasure(meter, address);
      },
      sort(meter, address) {
        meter.charge(address.length + address.params.size * 40);
        address.params.sort();
      },
      get: (meter, address, [name]) => looked(meter, address).get(toText(meter, name)),
      has: (meter, address, args) => looked(meter, address).has(...texts(meter, args)),
      getAll(meter, address, [name]) {
        const values = looked(meter, address).getAll(toText(meter, name));
        meter.reserveItems(values.length);
        return values;
      },
      keys: (_meter, { params }) => new Cursor(params.keys()),
      values: (_meter, { params }) => new Cursor(params.values()),
      entries: (meter, { params }) => pairs(meter, params),
      forEach: (meter, _address, args, box) => new PendingCall(forEach(meter, box, args)),
    },
    { size: (_meter, { params }) => params.size },
  ),
  text: paramsText,
  data: paramsText,
  native: ({ params }) => params,
  items: (meter, { params }) => pairs(meter, params),
};

function newParams(meter: Meter, [given]: unknown[]): Box<Address> {
  meter.allocate(BYTES.function);
  meter.charge(PRICES.url / 2);
  const size = { length: 0 };
  const pair = (item: unknown): [string, string] => {
    const parts = toArray(meter, item, 3);
    if (parts.length !== 2) throw new TypeError("Each query pair must be a [name, value] pair");
    return [added(meter, size, parts[0]), added(meter, size, parts[1])];
  };
  let params: URLSearchParams;
  if (!isObject(given)) params = new URLSearchParams(added(meter, size, given === undefined ? "" : given));
  else
    params = new URLSearchParams(
      (isIterable(given) ? toArray(meter, given) : entriesOf(meter, given)).map(pair),
    );
  return new Box(PARAMS, { url: undefined, params, length: size.length });
}

const PARTS = "href protocol username password host hostname port pathname search hash";
const part =
  (name: string) =>
  (meter: Meter, address: Address): string =>
    written(meter, address, ({ url }) => Reflect.get(url as URL, name));
const href = part("href");

const URL_KIND: BoxKind<Address> = {
  name: "URL",
  members: boxMembers(
    () => URL_KIND,
    { toJSON: href },
    {
      ...each(PARTS, part),
      origin(meter, address) {
        // That of a blob is in its path, which is parsed each time.
        if (address.url?.protocol === "blob:") chargeHost(meter, part("pathname")(meter, address));
        return part("origin")(meter, address);
      },
      searchParams(_meter, address) {
        address.paramsBox ??= new Box(PARAMS, address);
        return address.paramsBox;
      },
    },
  ),
  text: href,
  json: href,
  assign(meter, address, name, value) {
    if (!PARTS.split(" ").includes(name)) return false;
    Reflect.set(address.url as URL, name, chargeHost(meter, added(meter, address, value)));
    remeasure(meter, address);
    return true;
  },
  native: ({ url }) => url,
};

function urlArguments(
  meter: Meter,
  size: Pick<Address, "length">,
  [text, base]: unknown[],
): [string, string?] {
  meter.charge(PRICES.url);
  const read = (value: unknown): string => chargeHost(meter, added(meter, size, value));
  return base === undefined ? [read(text)] : [read(text), read(base)];
}

function newUrl(meter: Meter, args: unknown[]): Box<Address> {
  meter.allocate(2 * BYTES.function);
  const url = new URL(...urlArguments(meter, { length: 0 }, args));
  meter.checkLength("stringLength", url.href.length);
  return new Box(URL_KIND, { url, params: url.searchParams, length: url.href.length });
}

export const URL_GLOBALS = {
  URL: boxClass(URL_KIND, newUrl, {
    members: statics({
      canParse: (meter, args) => URL.canParse(...urlArguments(meter, { length: 0 }, args)),
    }),
  }),
  URLSearchParams: boxClass(PARAMS, newParams),
};

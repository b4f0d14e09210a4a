// The sandbox's `Intl`. A formatter holds only its locale and options, and borrows the native one for each call.
import { BYTES } from "../budgets.js";
import { toNumber, toPrimitive, toText } from "../convert.js";
import { copy } from "../copy.js";
import { toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { step } from "../steps.js";
import { Box, type BoxKind, Callable, Getter, PendingCall, type Resumption } from "../values.js";
import {
  chargeDate,
  chargeUnicode,
  type FormatterClass,
  formatter,
  type LocaleArguments,
  localeArguments,
} from "./locale.js";
import { boxClass, each, plain, statics } from "./table.js";

/** Converts a method's arguments to what the native one may be given, and charges for the call. */
type Arguments = (meter: Meter, args: unknown[], given: LocaleArguments) => unknown[];

const primitives: Arguments = (meter, args) =>
  args.slice(0, 2).map((argument) => {
    const value = toPrimitive(meter, argument, "number");
    meter.charge(PRICES.format + (typeof value === "string" ? value.length * 4 : 0));
    // A huge number is written out in full.
    if (Math.abs(Number(value)) > 1e21) meter.charge(20 * PRICES.format);
    // So is a tiny one, and as text it can have any exponent.
    const zeros = typeof value === "string" && Number(/e-(\d+)/i.exec(value)?.[1]);
    if (zeros) {
      meter.reserveText(zeros);
      meter.charge(zeros * 4);
    }
    return value;
  });

const instants: Arguments = (meter, args, given) =>
  args.slice(0, 2).map((argument) => {
    chargeDate(meter, given);
    return toNumber(meter, argument);
  });

const twoTexts: Arguments = (meter, [a, b]) =>
  [a, b].map((argument) => {
    const text = toText(meter, argument);
    chargeUnicode(meter, text);
    return text;
  });

const list: Arguments = (meter, [items]) => {
  const texts = toArray(meter, items ?? []);
  let length = 0;
  for (const text of texts) {
    if (typeof text !== "string") throw new TypeError("A list to format must hold only strings");
    length += text.length + 8;
  }
  meter.reserveText(length);
  // ICU copies what it has so far for each item.
  meter.charge(PRICES.format + texts.length * (20 + length / 256));
  return [texts];
};

/** `methods` has the arguments of each by name. They are bound, as in `names.sort(collator.compare)`. */
function intlClass(name: keyof typeof Intl, methods: Record<string, Arguments>): Callable {
  const native = Intl[name] as FormatterClass<object>;

  function invoke(meter: Meter, given: LocaleArguments, method: string, args: unknown[]): unknown {
    const values = methods[method]?.(meter, args, given) ?? [];
    const instance = formatter(meter, native, given);
    if (method !== "format" && method !== "compare") meter.charge(8 * PRICES.format);
    return copy(meter, Reflect.apply(Reflect.get(instance, method), instance, values));
  }

  function* invokeAtNow(meter: Meter, given: LocaleArguments, method: string): Resumption {
    return invoke(meter, given, method, [meter.sandboxed ? yield* step(meter, "now") : new Date()]);
  }

  const run = (meter: Meter, given: LocaleArguments, method: string, args: unknown[]): unknown =>
    methods[method] === instants && args[0] === undefined
      ? new PendingCall(invokeAtNow(meter, given, method))
      : invoke(meter, given, method, args);

  const bound = (method: string): Getter =>
    new Getter((meter, box) => {
      meter.allocate(BYTES.header);
      return plain((inner, args) => run(inner, (box as Box<LocaleArguments>).state, method, args));
    });

  const names = [...Object.keys(methods), "resolvedOptions"];
  const kind: BoxKind<LocaleArguments> = {
    name: `Intl.${name}`,
    members: new Map(names.map((method) => [method, bound(method)])),
  };

  function construct(meter: Meter, args: unknown[]): Box<LocaleArguments> {
    const given = localeArguments(meter, args);
    meter.allocate(BYTES.function + given.key.length);
    // Invalid options throw here, not at the first use.
    formatter(meter, native, given);
    return new Box(kind, given);
  }

  return boxClass(kind, construct, { call: (meter, _self, args) => construct(meter, args) });
}

export const INTL = new Callable({
  members: statics(
    {},
    {
      Collator: intlClass("Collator", { compare: twoTexts }),
      DateTimeFormat: intlClass(
        "DateTimeFormat",
        each("format formatToParts formatRange", () => instants),
      ),
      DisplayNames: intlClass("DisplayNames", { of: primitives }),
      ListFormat: intlClass(
        "ListFormat",
        each("format formatToParts", () => list),
      ),
      NumberFormat: intlClass(
        "NumberFormat",
        each("format formatToParts formatRange", () => primitives),
      ),
      PluralRules: intlClass("PluralRules", { select: primitives }),
      RelativeTimeFormat: intlClass(
        "RelativeTimeFormat",
        each("format formatToParts", () => primitives),
      ),
    },
  ),
});

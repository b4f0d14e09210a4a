// The sandbox's `Number`, `Math` and number methods. In a program, `Math.random` is a stored step.
import { toNumber, toNumeric } from "../convert.js";
import { step } from "../steps.js";
import { Callable, type Native, PendingCall } from "../values.js";
import { formatNumber } from "./locale.js";
import { each, forward, forwardText, methods, type Static, statics, withoutSelf } from "./table.js";

/** Digits beyond those that a float holds are worked out with big integers. */
function digits(name: string): Native {
  const native = forwardText(Number.prototype, name, "number");
  return (meter, number, args) => {
    const text = native(meter, number, args) as string;
    if (text.length > 20 || /e/.test(text)) meter.charge(40 + text.length * 3);
    return text;
  };
}

export const NUMBER_MEMBERS = methods((value): value is number => typeof value === "number", {
  ...each("toFixed toPrecision toExponential toString", digits),
  toLocaleString: formatNumber,
});

export const PARSERS = each("parseInt parseFloat", (name) => withoutSelf(forward(Number, name, "string")));

export const NUMBER = new Callable({
  call: (meter, _self, args) => (args.length > 0 ? Number(toNumeric(meter, args[0])) : 0),
  members: statics(
    {
      ...PARSERS,
      isInteger: (_meter, [value]) => Number.isInteger(value),
      isSafeInteger: (_meter, [value]) => Number.isSafeInteger(value),
      isFinite: (_meter, [value]) => Number.isFinite(value),
      isNaN: (_meter, [value]) => Number.isNaN(value),
    },
    each(
      "EPSILON MAX_SAFE_INTEGER MIN_SAFE_INTEGER MAX_VALUE MIN_VALUE NaN POSITIVE_INFINITY NEGATIVE_INFINITY",
      (name) => Reflect.get(Number, name),
    ),
  ),
});

/** The functions of `Math` that only turn numbers into a number. The generated code calls them directly. */
export const PURE_MATH: ReadonlyMap<string, unknown> = new Map(
  Object.entries(
    each(
      `abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot imul log
      log10 log1p log2 max min pow round sign sin sinh sqrt tan tanh trunc`,
      (name) => Reflect.get(Math, name),
    ),
  ),
);

/** `Math.max` or `Math.min`, one pair at a time, because a spread of many arguments would put them all on the stack. */
function extreme(pick: (a: number, b: number) => number, start: number): Static {
  return (meter, args) => args.reduce<number>((best, value) => pick(best, toNumber(meter, value)), start);
}

export const MATH = new Callable({
  members: statics(
    {
      ...each([...PURE_MATH.keys()].join(" "), (name) => withoutSelf(forward(Math, name, "number"))),
      max: extreme(Math.max, -Infinity),
      min: extreme(Math.min, Infinity),
      random: (meter) => (meter.sandboxed ? new PendingCall(step(meter, "random")) : Math.random()),
    },
    each("E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2", (name) => Reflect.get(Math, name)),
  ),
});

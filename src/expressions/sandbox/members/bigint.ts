// The sandbox's `BigInt` and the methods of bigints.
import { chargeAsBigInt, chargeDigits, counted, MAX_BIGINT_BITS, tooBig } from "../bigints.js";
import { toInteger, toOperand } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { Callable } from "../values.js";
import { formatNumber } from "./locale.js";
import { each, forwardText, methods, type Static, statics } from "./table.js";

const digits = forwardText(BigInt.prototype, "toString", "number");

export const BIGINT_MEMBERS = methods((value): value is bigint => typeof value === "bigint", {
  toString(meter: Meter, value: bigint, args: unknown[]) {
    chargeDigits(meter, value);
    return digits(meter, value, args);
  },
  toLocaleString: formatNumber,
});

/** The primitive that V8 is to make a bigint of. It throws for one that it cannot. */
function source(meter: Meter, value: unknown): bigint {
  const primitive = toOperand(meter, value, "number");
  meter.charge(PRICES.bigint);
  chargeAsBigInt(meter, primitive);
  return primitive as bigint;
}

function wrapping(name: string): Static {
  return (meter, [width, value]) => {
    const bits = toInteger(meter, width);
    if (bits > MAX_BIGINT_BITS && meter.sandboxed) throw tooBig();
    return counted(meter, Reflect.get(BigInt, name)(bits, source(meter, value)));
  };
}

export const BIGINT = new Callable({
  call: (meter, _self, [value]) => counted(meter, BigInt(source(meter, value))),
  members: statics(each("asIntN asUintN", wrapping)),
});

import { destructurable, get, has } from "./access.js";
import { deferMap } from "./branches.js";
import { BYTES } from "./budgets.js";
import { call, construct, finish, isInstance } from "./calls.js";
import { toKey, toNumber, toText } from "./convert.js";
import { caught } from "./exceptions.js";
import { Thrown } from "./failures.js";
import { iterate, toArray } from "./iterate.js";
import type { Meter } from "./meter.js";
import { add, cast, looselySame, order, same, whole } from "./operators.js";
import { fieldsOf, liveKeys, remove, set } from "./properties.js";
import { giveWay } from "./steps.js";
import { Callable, PendingCall, type Resumption, typeOf } from "./values.js";

/** Everything that generated code can call, by these names. That code uses no JavaScript global. */
export const RUNTIME = {
  PendingCall,
  Thrown,
  add,
  call,
  cast,
  caught,
  construct,
  deferMap,
  destructurable,
  fieldsOf,
  finish,
  get,
  giveWay,
  has,
  isArray: Array.isArray,
  isInstance,
  iterate,
  liveKeys,
  looselySame,
  order,
  remove,
  same,
  set,
  toArray,
  toKey,
  toNumber,
  toText,
  typeOf,
  whole,

  /** A function of a lambda. It is a real one, so that the code around the lambda can call it. */
  plainFunction(
    meter: Meter,
    body: (meter: Meter, args: unknown[]) => unknown,
  ): (...args: unknown[]) => unknown {
    return (...args) => body(meter, args);
  },

  /** A function of a program. It keeps alive the `variables` of the function that it was made in. */
  resumableFunction(
    maker: Meter,
    variables: number,
    body: (meter: Meter, args: unknown[]) => Resumption,
  ): Callable {
    maker.allocate(BYTES.function + variables * BYTES.item);
    return new Callable({ call: (meter, _self, args) => new PendingCall(body(meter, args)) });
  },

  newArray(meter: Meter, items: unknown[]): unknown[] {
    meter.reserveItems(items.length);
    return items;
  },

  newObject(meter: Meter, properties: number, object: object): object {
    meter.allocate(BYTES.header + properties * 2 * BYTES.item);
    return object;
  },
};

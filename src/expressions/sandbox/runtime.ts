import { destructurable, get, getComputed, has, keysIn } from "./access.js";
import { callAccessor } from "./accessors.js";
import { deferMap } from "./branches.js";
import { BYTES } from "./budgets.js";
import { call, construct, finish, IN_LAMBDA, isInstance } from "./calls.js";
import {
  constructBase,
  defineClass,
  getPrivate,
  getSuper,
  hasPrivate,
  objectWithAccessors,
  PrivateName,
  setPrivate,
  thisOf,
} from "./classes.js";
import { toKey, toNumber, toNumeric, toText } from "./convert.js";
import { caught } from "./exceptions.js";
import { Thrown } from "./failures.js";
import { close, collect, delegate, END, generatorFunction, pull, suspend, turns } from "./generators.js";
import { constructorOf, getMethod, nameOf } from "./idioms.js";
import { iterate, toArray } from "./iterate.js";
import { newRegExp } from "./members/regexp.js";
import type { Meter } from "./meter.js";
import { add, arithmetic, cast, invert, looselySame, negate, order, same, whole } from "./operators.js";
import { PRICES } from "./prices.js";
import { holdingStepErrors, reject } from "./promises.js";
import { fieldsOf, liveKeys, remove, set } from "./properties.js";
import { giveWay } from "./steps.js";
import { awaitValue, Callable, type Native, PendingCall, type Resumption, typeOf } from "./values.js";

/** Everything that generated code can call, by these names. That code uses no JavaScript global. */
export const RUNTIME = {
  END,
  PendingCall,
  PrivateName,
  Thrown,
  add,
  arithmetic,
  awaitValue,
  call,
  callAccessor,
  cast,
  caught,
  close,
  collect,
  construct,
  constructBase,
  constructorOf,
  deferMap,
  defineClass,
  delegate,
  destructurable,
  fieldsOf,
  finish,
  generatorFunction,
  get,
  getComputed,
  getMethod,
  getPrivate,
  getSuper,
  giveWay,
  has,
  hasPrivate,
  holdingStepErrors,
  invert,
  isArray: Array.isArray,
  isInstance,
  iterate,
  keysIn,
  liveKeys,
  looselySame,
  nameOf,
  negate,
  newRegExp,
  objectWithAccessors,
  order,
  pull,
  reject,
  remove,
  same,
  set,
  setPrivate,
  suspend,
  thisOf,
  toArray,
  toKey,
  toNumber,
  toNumeric,
  toText,
  turns,
  typeOf,
  whole,

  /** A function of a lambda. It is a real one, so that the code around the lambda can call it. */
  plainFunction(meter: Meter, body: Native): (...args: unknown[]) => unknown {
    function made(this: unknown, ...args: unknown[]): unknown {
      return body(meter, this, args);
    }
    (made as { [IN_LAMBDA]?: true })[IN_LAMBDA] = true;
    return made;
  },

  /** A function of a program. It keeps alive the `variables` of the function that it was made in. */
  resumableFunction(
    maker: Meter,
    variables: number,
    body: (meter: Meter, self: unknown, args: unknown[]) => Resumption,
  ): Callable {
    maker.allocate(BYTES.function + variables * BYTES.item);
    maker.charge(PRICES.closure);
    return new Callable({
      call: (meter, self, args) => new PendingCall(body(meter, self, args)),
      isOwn: true,
    });
  },

  /** As `resumableFunction`, for one that has no loop and no call, and so never waits. */
  leafFunction(maker: Meter, variables: number, call: Native): Callable {
    maker.allocate(BYTES.function + variables * BYTES.item);
    return new Callable({ call, isOwn: true });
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

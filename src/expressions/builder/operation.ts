// The builder's values: variables, constants, members, calls, arithmetic, strings and collections.
import { GLOBALS } from "../sandbox/globals.js";
import { type BinaryOperator, constant, type Expression } from "../tree/nodes.js";
import type { AnyClass } from "../tree/types.js";
import { call, Line, literal, member, name, nodeOf, type Operand, objectOf, Place, Value } from "./parts.js";
import { type DataType, toType } from "./type-names.js";

/** A value, or for a static member a class, or a built-in such as `Math`. */
export type Receiver = Operand | object;

type Lambda = (...args: never[]) => unknown;

/**
 * The node for a receiver. A built-in that the language knows becomes its name, so that the tree stays serialisable.
 */
function receiverOf(receiver: Receiver): Expression {
  if (receiver instanceof Value || (typeof receiver !== "object" && typeof receiver !== "function"))
    return nodeOf(receiver);
  const builtIn = [...GLOBALS.keys()].find((key) => Reflect.get(globalThis, key) === receiver);
  return builtIn ? name(builtIn) : { kind: "host", value: receiver };
}

const act = (value: Expression): Line => new Line({ kind: "evaluate", value });

function arithmetic(operator: BinaryOperator): (left: Operand, right: Operand) => Value {
  return (left, right) => new Value({ kind: "binary", operator, left: nodeOf(left), right: nodeOf(right) });
}

/** Builds values, and the lines that call or set something. Wherever a value is taken, a string names a variable. */
export const Operation = {
  /** A variable or a parameter, which can be read or assigned to. */
  variable: (variable: string): Place => new Place(name(variable)),
  /** Plain data, which is copied and made anew at each evaluation. Any other object is used as itself. */
  constant: (value: unknown): Value => new Value(literal(value)),
  /** The constant `null`. */
  null: (): Value => new Value(constant(null)),

  /** Converts between numbers, strings and booleans, cutting towards zero for an `int`; checks any other type. */
  cast: (value: Operand, type: DataType): Value =>
    new Value({ kind: "cast", type: toType(type), value: nodeOf(value) }),
  /** As `cast`, but `value` is data: a string is itself and not a variable's name. */
  castConst: (value: unknown, type: DataType): Value => Operation.cast(Operation.constant(value), type),

  /** `object.property`, which can be assigned to. With a class as `object` the member is static. */
  get: (object: Receiver, property: string): Place => new Place(member(receiverOf(object), property)),
  /** The line `object.property = value`. */
  set: (object: Receiver, property: string, value: Operand): Line =>
    act({ kind: "assign", target: member(receiverOf(object), property), value: nodeOf(value) }),
  /** `object[key]`, which can be assigned to. */
  index: (object: Operand, key: Operand): Place =>
    new Place({ kind: "member", object: nodeOf(object), key: nodeOf(key) }),

  /** A line that calls a method and discards its result. */
  invoke: (object: Receiver, method: string, ...args: Operand[]): Line =>
    act(Operation.invokeReturn(object, method, ...args).node),
  /** The result of calling a method. With a class as `object` the method is static. */
  invokeReturn: (object: Receiver, method: string, ...args: Operand[]): Value =>
    new Value(call(member(receiverOf(object), method), args)),
  /** The result of calling a function of yours. A tree that holds one cannot be serialised. */
  func: (lambda: Lambda, ...args: Operand[]): Value => new Value(call(receiverOf(lambda), args)),
  /** A line that calls a function of yours and discards its result. */
  action: (lambda: Lambda, ...args: Operand[]): Line => act(Operation.func(lambda, ...args).node),

  /** `new type(...args)`. */
  createInstance: (type: AnyClass, ...args: Operand[]): Value =>
    new Value({ kind: "new", callee: receiverOf(type), arguments: args.map(nodeOf) }),
  /** A new array, with each item cast to `element`. */
  createArray: (element: DataType, ...items: Operand[]): Value =>
    new Value({
      kind: "cast",
      type: { kind: "array", of: toType(element) },
      value: { kind: "array", items: items.map(nodeOf) },
    }),
  /** A new plain object. A string in `fields` names a variable. */
  createObject: (fields: Readonly<Record<string, Operand>>): Value =>
    new Value(objectOf(Object.entries(fields).map(([key, value]) => [key, nodeOf(value)]))),

  /** `left + right`, which also joins strings. */
  add: arithmetic("+"),
  /** `left - right`. */
  subtract: arithmetic("-"),
  /** `left * right`. */
  multiply: arithmetic("*"),
  /** `left / right`. Always gives a `number`; cast it for an `int`. */
  divide: arithmetic("/"),
  /** `left % right`, which has the sign of `left`. */
  modulo: arithmetic("%"),
};

/** Builds operations on strings. Except for the pattern of `format`, a string operand names a variable. */
export const StringOperation = {
  /** The result of `value.toString()`. */
  toString: (value: Operand): Value => Operation.invokeReturn(value, "toString"),
  /** `left.localeCompare(right)`: negative, zero or positive, in dictionary order. */
  compare: (left: Operand, right: Operand): Value => Operation.invokeReturn(left, "localeCompare", right),
  /** `format("{0}-{1}", "a", "b")` joins the variables `a` and `b`. `{{` and `}}` are braces. */
  format: (pattern: string, ...values: Operand[]): Value =>
    Operation.invokeReturn("StringOperation", "format", Operation.constant(pattern), ...values),
  /** `value.length`, in UTF-16 code units. */
  length: (value: Operand): Value => new Value(member(nodeOf(value), "length")),
};

/** Builds arrays and maps, and counts their items. */
export const CollectionOperation = {
  /** A new array, as `Operation.createArray` makes. Its element type is `json` unless given. */
  createList: (element: DataType = "json", ...items: Operand[]): Value =>
    Operation.createArray(element, ...items),
  /** An empty `Map`. */
  createDictionary: (): Value => Operation.createInstance(Map),
  /** The size of an array, a map, a set or a plain object. */
  count: (collection: Operand): Value => Operation.invokeReturn("CollectionOperation", "count", collection),
};

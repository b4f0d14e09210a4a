import { GLOBALS } from "../sandbox/globals.js";
import { type BinaryOperator, constant, type Expression } from "../tree/nodes.js";
import type { AnyClass } from "../tree/types.js";
import { call, Line, literal, member, name, nodeOf, type Operand, objectOf, Place, Value } from "./parts.js";
import { type DataType, toType } from "./type-names.js";

/** A value, or for a static member a class, or a built-in such as `Math`. */
export type Receiver = Operand | object;

type Lambda = (...args: never[]) => unknown;

/** A built-in that source text knows is written by its name, so that the tree can still be serialised. */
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

/** Values, and the lines that call or set something. Wherever a value is taken, a string names a variable. */
export const Operation = {
  variable: (variable: string): Place => new Place(name(variable)),
  constant: (value: unknown): Value => new Value(literal(value)),
  null: (): Value => new Value(constant(null)),

  /** Converts between numbers, strings and booleans, cutting towards zero for an `int`; checks any other type. */
  cast: (value: Operand, type: DataType): Value =>
    new Value({ kind: "cast", type: toType(type), value: nodeOf(value) }),
  castConst: (value: unknown, type: DataType): Value => Operation.cast(Operation.constant(value), type),

  get: (object: Receiver, property: string): Place => new Place(member(receiverOf(object), property)),
  set: (object: Receiver, property: string, value: Operand): Line =>
    act({ kind: "assign", target: member(receiverOf(object), property), value: nodeOf(value) }),
  /** `object[key]`. */
  index: (object: Operand, key: Operand): Place =>
    new Place({ kind: "member", object: nodeOf(object), key: nodeOf(key) }),

  /** Calls a method, as a line. */
  invoke: (object: Receiver, method: string, ...args: Operand[]): Line =>
    act(Operation.invokeReturn(object, method, ...args).node),
  /** Calls a method, for its result. */
  invokeReturn: (object: Receiver, method: string, ...args: Operand[]): Value =>
    new Value(call(member(receiverOf(object), method), args)),
  /** Calls a function of the host, for its result. */
  func: (lambda: Lambda, ...args: Operand[]): Value => new Value(call(receiverOf(lambda), args)),
  /** Calls a function of the host, as a line. */
  action: (lambda: Lambda, ...args: Operand[]): Line => act(Operation.func(lambda, ...args).node),

  createInstance: (type: AnyClass, ...args: Operand[]): Value =>
    new Value({ kind: "new", callee: receiverOf(type), arguments: args.map(nodeOf) }),
  createArray: (element: DataType, ...items: Operand[]): Value =>
    new Value({
      kind: "cast",
      type: { kind: "array", of: toType(element) },
      value: { kind: "array", items: items.map(nodeOf) },
    }),
  createObject: (fields: Readonly<Record<string, Operand>>): Value =>
    new Value(objectOf(Object.entries(fields).map(([key, value]) => [key, nodeOf(value)]))),

  add: arithmetic("+"),
  subtract: arithmetic("-"),
  multiply: arithmetic("*"),
  /** Always gives a `number`; cast it for an `int`. */
  divide: arithmetic("/"),
  modulo: arithmetic("%"),
};

export const StringOperation = {
  toString: (value: Operand): Value => Operation.invokeReturn(value, "toString"),
  /** Negative, zero or positive, in dictionary order. */
  compare: (left: Operand, right: Operand): Value => Operation.invokeReturn(left, "localeCompare", right),
  /** `format("{0}-{1}", "a", "b")` joins the variables `a` and `b`. `{{` and `}}` are braces. */
  format: (pattern: string, ...values: Operand[]): Value =>
    Operation.invokeReturn("StringOperation", "format", Operation.constant(pattern), ...values),
  length: (value: Operand): Value => new Value(member(nodeOf(value), "length")),
};

export const CollectionOperation = {
  /** An array. */
  createList: (element: DataType = "json", ...items: Operand[]): Value =>
    Operation.createArray(element, ...items),
  /** An empty `Map`. */
  createDictionary: (): Value => Operation.createInstance(Map),
  /** The size of an array, a map, a set or a plain object. */
  count: (collection: Operand): Value => Operation.invokeReturn("CollectionOperation", "count", collection),
};

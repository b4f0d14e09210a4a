// The builder's values: variables, constants, members, calls, arithmetic, strings and collections.
import { ExpressionError } from "../errors.js";
import { parse } from "../text/parse.js";
import { type BinaryOperator, constant, type Expression } from "../tree/nodes.js";
import type { AnyClass } from "../tree/types.js";
import { ClassValue, memberKey } from "./class-value.js";
import { type AnyFn, functionOf } from "./fn.js";
import { call, Line, literal, member, name, nodeOf, type Operand, objectOf, Place, Value } from "./parts.js";
import { type DataType, toType } from "./type-names.js";

/** A value, or for a static member a class, or a built-in such as `Math`. */
export type Receiver = Operand | object;

type Lambda = (...args: never[]) => unknown;

/** Any other built-in stays the host's own, with all its members. The language's is had by its name, such as `"URL"`. */
const BY_NAME =
  `Array Boolean Date Error JSON Map Math Number Object RangeError ReferenceError Set String SyntaxError
  TypeError URIError atob btoa decodeURI decodeURIComponent encodeURI encodeURIComponent isFinite isNaN parseFloat
  parseInt structuredClone`.split(/\s+/);

/** The node for a receiver. A basic built-in becomes its name, so that the tree stays serialisable. */
function receiverOf(receiver: Receiver): Expression {
  if (receiver instanceof Value || (typeof receiver !== "object" && typeof receiver !== "function"))
    return nodeOf(receiver);
  const builtIn = BY_NAME.find((key) => Reflect.get(globalThis, key) === receiver);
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

  /** The result of calling a function of the tree's own, or a private method that `getPrivate` gives. */
  call: (callee: Operand, ...args: Operand[]): Value => new Value(call(nodeOf(callee), args)),
  /** A function inside this one, which sees its variables and its `this`. */
  lambda: (fn: AnyFn): Value => new Value(functionOf(fn)),
  /** `await value`. */
  await: (value: Operand): Value => new Value({ kind: "await", value: nodeOf(value) }),
  /** As `lambda`, for a generator function. Only a program can have one. */
  generator: (fn: AnyFn): Value => new Value({ ...functionOf(fn), generator: true }),
  /** The line `yield value`. */
  yield: (value: Operand): Line => act({ kind: "yield", value: nodeOf(value) }),
  /** The line `yield* source`. */
  yieldAll: (source: Operand): Line => act({ kind: "yield", delegates: true, value: nodeOf(source) }),
  /** A regular expression, made anew at each evaluation. */
  regExp: (pattern: string | RegExp, flags?: string): Value =>
    new Value({
      kind: "regexp",
      pattern: typeof pattern === "string" ? pattern : pattern.source,
      flags: flags ?? (typeof pattern === "string" ? "" : pattern.flags),
    }),
  /** Any expression, from its source text. It sees the variables of the function that it is put in. */
  parse(source: string): Value {
    const { main, preamble } = parse(`() => (${source}\n)`);
    const [only] = main.body;
    if (!preamble && only?.kind === "return" && only.value) return new Value(only.value);
    throw new ExpressionError("syntax_error", "Expected one expression. For statements, use Fn.parse.");
  },

  /** Starts a class. Keep it with `CodeLine.createConstant`. */
  createClass: (className?: string): ClassValue =>
    new ClassValue({ kind: "class", name: className, members: [] }),
  /** `this`, in a member of a class. */
  this: (): Value => new Value({ kind: "this" }),
  /** `arguments`, as an array, in a member of a class. */
  arguments: (): Value => new Value({ kind: "arguments" }),
  /** `super`, as the object of `get`, `invoke` or `invokeReturn`. */
  super: (): Value => new Value({ kind: "super" }),
  /** The line `super(...args)`. */
  invokeSuper: (...args: Operand[]): Line => act(call({ kind: "super" }, args)),
  /** `object.#name`, which can be assigned to. `privateName` starts with `#`. */
  getPrivate: (object: Operand, privateName: `#${string}`): Place =>
    new Place({ kind: "member", object: nodeOf(object), key: memberKey(privateName) }),
  /** An enum's object: each member's value, and for a number also the member's name. */
  createEnum: (members: Readonly<Record<string, string | number>>): Value =>
    Operation.constant({
      ...members,
      ...Object.fromEntries(
        Object.entries(members).flatMap(([key, value]) => (typeof value === "number" ? [[value, key]] : [])),
      ),
    }),

  /** `new type(...args)`, of a class of yours, a class of the tree's own, or a built-in by its name, such as `"URL"`. */
  createInstance: (type: AnyClass | Operand, ...args: Operand[]): Value =>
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

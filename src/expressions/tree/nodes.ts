// The syntax tree that the builder and the parser make, and that the checker, the compiler and the printer read.
import type { Type } from "./types.js";

// The tree is plain data and is its own JSON form, so it is a stored format: add to it, change nothing.
// It means what the same construct means in JavaScript. An absent part is a missing key, never `undefined`.

export const UNARY_OPERATORS = ["!", "-", "+", "~", "typeof", "void", "delete"] as const;
export const ARITHMETIC_OPERATORS = [
  "+",
  "-",
  "*",
  "/",
  "%",
  "**",
  "&",
  "|",
  "^",
  "<<",
  ">>",
  ">>>",
] as const;
export const LOGICAL_OPERATORS = ["&&", "||", "??"] as const;
export const ORDER_OPERATORS = ["<", "<=", ">", ">="] as const;
export const BINARY_OPERATORS = [
  ...ARITHMETIC_OPERATORS,
  ...LOGICAL_OPERATORS,
  ...ORDER_OPERATORS,
  ...(["===", "!==", "==", "!=", "in", "instanceof"] as const),
] as const;
export const COMPOUND_OPERATORS = [...ARITHMETIC_OPERATORS, ...LOGICAL_OPERATORS] as const;
export const KEYWORDS = ["let", "const", "var"] as const;

export type UnaryOperator = (typeof UNARY_OPERATORS)[number];
export type ArithmeticOperator = (typeof ARITHMETIC_OPERATORS)[number];
export type OrderOperator = (typeof ORDER_OPERATORS)[number];
export type BinaryOperator = (typeof BINARY_OPERATORS)[number];
export type CompoundOperator = (typeof COMPOUND_OPERATORS)[number];
export type Keyword = (typeof KEYWORDS)[number];

export function isOneOf<T extends string>(options: readonly T[], text: string): text is T {
  return options.some((option) => option === text);
}

export type Constant = { kind: "constant"; value: string | number | boolean | null };
export type Name = { kind: "name"; name: string };
/** `object.key` and `object[key]` alike: after a dot, the key is a string constant. */
export type Member = { kind: "member"; object: Expression; key: Expression; optional?: true };
export type Call = { kind: "call"; callee: Expression; arguments: Item[]; optional?: true };
export type Unary = { kind: "unary"; operator: UnaryOperator; operand: Expression };
export type Binary = { kind: "binary"; operator: BinaryOperator; left: Expression; right: Expression };
/** With an operator it is a compound assignment such as `+=`. */
export type Assign = { kind: "assign"; operator?: CompoundOperator; target: Pattern; value: Expression };
export type Update = { kind: "update"; operator: "++" | "--"; prefix?: true; target: Name | Member };
export type Spread = { kind: "spread"; value: Expression };
/** With `accessor`, the value is the function of a getter or a setter. */
export type Property = { kind: "property"; key: Expression; value: Expression; accessor?: "get" | "set" };
/** `#name`, as the key of a member or on the left of `in`. */
export type Private = { kind: "private"; name: string };
/** `super` stands only before `(` or a member. */
export type Receiver = { kind: "this" | "super" | "newTarget" | "arguments" };
export type Item = Expression | Spread;

/** A function or an arrow function. The two differ only if the function uses `this` or `arguments`. */
export type FunctionNode = {
  kind: "function";
  name?: string;
  async?: true;
  generator?: true;
  /** Set if `this` in it is the object that it is called on, and `arguments` its own. A class's members have that without it. */
  bindsThis?: true;
  parameters: Parameter[];
  rest?: Pattern;
  returnType?: Type;
  body: Statement[];
};

export type ClassMember =
  | { kind: "constructor"; function: FunctionNode }
  | { kind: "method" | "get" | "set"; static?: true; key: Expression; function: FunctionNode }
  | { kind: "field"; static?: true; key: Expression; value?: Expression }
  | { kind: "staticBlock"; function: FunctionNode };

/** A class expression. A declaration is a `let` that holds one. */
export type ClassNode = { kind: "class"; name?: string; extends?: Expression; members: ClassMember[] };

export type Expression =
  | Constant
  | Name
  | Member
  | Call
  | Unary
  | Binary
  | Assign
  | Update
  | FunctionNode
  | ClassNode
  | Private
  | Receiver
  /** `123n`, in decimal digits with no sign. */
  | { kind: "bigint"; digits: string }
  | { kind: "regexp"; pattern: string; flags: string }
  | { kind: "await"; value: Expression }
  /** With `delegates` it is `yield*`. */
  | { kind: "yield"; delegates?: true; value?: Expression }
  | { kind: "template"; texts: string[]; values: Expression[] }
  /** What `[1, , 3]` leaves out. It stands only among an array's items. */
  | { kind: "hole" }
  | { kind: "array"; items: Item[] }
  | { kind: "object"; properties: (Property | Spread)[] }
  | { kind: "new"; callee: Expression; arguments: Item[] }
  /** An optional chain: the expression that a `?.` inside it cuts short. */
  | { kind: "chain"; value: Expression }
  | { kind: "conditional"; test: Expression; consequent: Expression; alternate: Expression }
  | { kind: "sequence"; values: Expression[] }
  | { kind: "cast"; type: Type; value: Expression }
  /** A lambda, class or object of the code that built the tree. It has no text and no JSON. */
  | { kind: "host"; value: unknown };

export type Slot = { target: Pattern; default?: Expression };
export type Parameter = Slot & { type?: Type; optional?: true };
export type Pattern =
  | Name
  | Member
  | { kind: "arrayPattern"; items: (Slot | null)[]; rest?: Pattern }
  | { kind: "objectPattern"; properties: (Slot & { key: Expression })[]; rest?: Pattern };

export type Declarator = { target: Pattern; type?: Type; value?: Expression };
/** Only a program's `options` are `exported`. */
export type Declare = { kind: "declare"; keyword: Keyword; variables: Declarator[]; exported?: true };
export type Evaluate = { kind: "evaluate"; value: Expression };
export type IfBranch = { test: Expression; body: Statement[] };
export type If = { kind: "if"; branches: IfBranch[]; otherwise?: Statement[] };
export type ForEach = {
  kind: "forOf" | "forIn";
  await?: true;
  keyword?: Keyword;
  target: Pattern;
  source: Expression;
  body: Statement[];
};
export type Try = {
  kind: "try";
  body: Statement[];
  handler?: { target?: Pattern; body: Statement[] };
  finalizer?: Statement[];
};

export type Statement =
  | Declare
  | Evaluate
  | If
  | ForEach
  | Try
  | { kind: "nop" }
  | { kind: "block"; body: Statement[] }
  | { kind: "declareFunction"; function: FunctionNode }
  | { kind: "while" | "doWhile"; test: Expression; body: Statement[] }
  | { kind: "for"; init?: Declare | Evaluate; test?: Expression; update?: Expression; body: Statement[] }
  | { kind: "switch"; value: Expression; cases: { test?: Expression; body: Statement[] }[] }
  | { kind: "labelled"; label: string; statement: Statement }
  | { kind: "break" | "continue"; label?: string }
  | { kind: "return"; value?: Expression }
  | { kind: "throw"; value: Expression };

/** A function as plain data, which is also its JSON: `main`, and in `preamble` the constants and helpers beside it. */
export type Tree = { preamble?: Statement[]; main: FunctionNode };

export function constant(value: Constant["value"]): Constant {
  return { kind: "constant", value };
}

/** The key of `a.key` or `a["key"]`; nothing for a key that is computed. */
export function fixedKey(key: Expression): string | undefined {
  return key.kind === "constant" && typeof key.value === "string" ? key.value : undefined;
}

/** Whether an expression gives a number or a bigint whatever its variables hold. */
export function isPlainlyNumber(node: Expression): boolean {
  if (node.kind === "constant") return typeof node.value === "number";
  return node.kind === "binary" && node.operator !== "+" && isOneOf(ARITHMETIC_OPERATORS, node.operator);
}

export function namesIn(pattern: Pattern | undefined): Name[] {
  if (pattern === undefined || pattern.kind === "member") return [];
  if (pattern.kind === "name") return [pattern];
  const slots = pattern.kind === "arrayPattern" ? pattern.items : pattern.properties;
  return [...slots.flatMap((slot) => namesIn(slot?.target)), ...namesIn(pattern.rest)];
}

/** Whether the node is a call of a method with one of these names, as written after a dot. */
export function callsMethod(node: Item, ...names: string[]): node is Call & { callee: Member } {
  return (
    node.kind === "call" && node.callee.kind === "member" && names.includes(fixedKey(node.callee.key) ?? "")
  );
}

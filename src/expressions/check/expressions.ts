// The checker's rules for expressions and patterns.

import { quote } from "../errors.js";
import { validatePattern } from "../regexp/compile.js";
import { MAX_BIGINT_BITS, wordsIn } from "../sandbox/bigints.js";
import {
  type Assign,
  type Call,
  type Expression,
  fixedKey,
  type Item,
  isPlainlyNumber,
  type Member,
  type Name,
  type Pattern,
  type Unary,
} from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { type AnyClass, elementOf, isNumeric, printType, type Type, typeOfConstant } from "../tree/types.js";
import { checkClass, checkPrivate, checkReceiver } from "./classes.js";
import type { CheckContext } from "./context.js";
import {
  assertNotDetached,
  checkConstructor,
  checkKey,
  checkMethod,
  checkRace,
  globalName,
  isCombinator,
  resolve,
  resolvePrototypeMethod,
} from "./names.js";
import { resolveAddedMethod } from "./prototypes.js";
import {
  annotated,
  arrayOf,
  assertComparable,
  assertFits,
  assertNumber,
  binaryResult,
  inferred,
  type KnownType,
  memberResult,
  methodResult,
  UNKNOWN,
} from "./typing.js";

export function checkExpression(context: CheckContext, node: Expression): KnownType {
  const check = (part: Expression): KnownType => checkExpression(context, part);
  assertNotDetached(context, node);
  switch (node.kind) {
    case "constant":
      return inferred(typeOfConstant(node.value));
    case "name":
      return annotated(resolve(context, node)?.type);
    case "host":
      return UNKNOWN;
    case "bigint":
      if (context.sandboxed && wordsIn(BigInt(node.digits)) === Infinity)
        refuse("too_large", `A bigint can have ${MAX_BIGINT_BITS} bits. Keep a longer one as text.`, node);
      return UNKNOWN;
    case "regexp":
      checkRegExp(node);
      return UNKNOWN;
    case "await":
      return check(node.value);
    case "yield":
      if (!context.scope.owner.isGenerator)
        refuse("syntax_error", "`yield` stands outside a generator. Make its function one.", node);
      if (node.value) check(node.value);
      return UNKNOWN;
    case "this":
    case "super":
    case "newTarget":
    case "arguments":
      checkReceiver(context, node);
      return UNKNOWN;
    case "private":
      checkPrivate(context, node);
      return UNKNOWN;
    case "class":
      checkClass(context, node, checkExpression);
      return UNKNOWN;
    case "template":
      node.values.forEach(check);
      return inferred("string");
    case "array":
      return arrayOf(checkItems(context, withoutHoles(node.items)));
    case "object":
      for (const part of node.properties) {
        if (part.kind === "property" && fixedKey(part.key) === "__proto__") {
          refuse("unsupported", "__proto__ cannot be set. Copy the fields with { ...other }.", part);
        }
        if (part.kind === "property") check(part.key);
        if (part.kind === "property" && part.accessor)
          context.findings.accessors.add(fixedKey(part.key) ?? "");
        check(part.value);
      }
      return inferred({ kind: "record", of: "json" });
    case "member":
      return memberResult(checkObject(context, node), fixedKey(node.key));
    case "call":
      return checkCall(context, node);
    case "new":
      return checkNew(context, node.callee, node.arguments);
    case "chain":
      check(node.value);
      return UNKNOWN;
    case "unary":
      return checkUnary(context, node);
    case "binary":
      return binaryResult(node.operator, check(node.left), check(node.right), node);
    case "conditional": {
      check(node.test);
      const [yes, no] = [check(node.consequent), check(node.alternate)];
      return yes.type === no.type ? inferred(yes.type) : UNKNOWN;
    }
    case "assign":
      return checkAssign(context, node);
    case "update":
      assertNumber(node.operator, checkPlace(context, node.target, true), node);
      return UNKNOWN;
    case "sequence":
      return node.values.map(check).at(-1) ?? UNKNOWN;
    case "cast":
      return checkCast(context, node.value, node.type);
    case "function":
      context.checkFunction(context, node);
      return UNKNOWN;
    default:
      return refuse(
        "invalid_tree",
        "Expected a value here: a name, an Operation or a Condition.",
        Object(node),
      );
  }
}

/** Only V8 reads the pattern here, which is quick. It is compiled when it first runs, at the program's expense. */
function checkRegExp(node: Expression & { kind: "regexp" }): void {
  try {
    validatePattern(node.pattern, node.flags);
  } catch (error) {
    refuse("syntax_error", `${(error as Error).message}.`, node);
  }
}

const withoutHoles = (items: Item[]): Item[] => items.filter(({ kind }) => kind !== "hole");

function checkItems(context: CheckContext, items: Item[]): KnownType[] {
  return items.map((item) => {
    const known = checkExpression(context, item.kind === "spread" ? item.value : item);
    return item.kind === "spread" ? UNKNOWN : known;
  });
}

/** Checks a member, and gives what is known of the object that it is in. */
function checkObject(context: CheckContext, node: Member): KnownType {
  if (resolveAddedMethod(context, node) || resolvePrototypeMethod(context, node)) return UNKNOWN;
  const object = globalName(context, node.object) ? UNKNOWN : checkExpression(context, node.object);
  const key = checkExpression(context, node.key);
  checkKey(context, node);
  // `items[name]` with a string could be any member, not only an element.
  return fixedKey(node.key) === undefined && key.type === "string" ? UNKNOWN : object;
}

function checkCall(context: CheckContext, node: Call): KnownType {
  const { callee } = node;
  if (callee.kind === "super") checkReceiver(context, callee, true);
  if (callee.kind !== "member") {
    const { type } = checkExpression(context, callee);
    if (isNumeric(type) || type === "string" || type === "boolean") {
      refuse("type_error", `A value of type ${printType(type)} cannot be called. Call a function.`, node);
    }
    const [a, b] = checkItems(context, node.arguments);
    if (globalName(context, callee) !== "equals") return UNKNOWN;
    assertComparable(a ?? UNKNOWN, b ?? UNKNOWN, node);
    return inferred("boolean");
  }
  if (isCombinator(context, callee)) {
    context.findings.combinators.add(node);
    checkRace(context, node);
  } else assertNotDetached(context, callee);
  const object = checkObject(context, callee);
  checkMethod(context, callee);
  const args = checkItems(context, node.arguments);
  const name = fixedKey(callee.key);
  const owner = globalName(context, callee.object);
  if (owner === "StringOperation") return inferred("string");
  if (owner === "CollectionOperation") return inferred("int");
  return name === undefined || context.findings.addedMethods.has(name)
    ? UNKNOWN
    : methodResult(object, name, args, node);
}

function checkNew(context: CheckContext, callee: Expression, args: Item[]): KnownType {
  if (!globalName(context, callee)) checkExpression(context, callee);
  checkConstructor(context, callee);
  checkItems(context, args);
  const isClass = callee.kind === "host" && typeof callee.value === "function";
  return isClass ? inferred({ kind: "class", class: callee.value as AnyClass }) : UNKNOWN;
}

function checkCast(context: CheckContext, value: Expression, type: Type): KnownType {
  if (value.kind !== "array") checkExpression(context, value);
  else
    for (const item of checkItems(context, withoutHoles(value.items)))
      assertFits(elementOf(type), item, "An item of this array", value);
  return annotated(type);
}

function checkUnary(context: CheckContext, node: Unary): KnownType {
  const { operator, operand } = node;
  const known = checkExpression(context, operand);
  if (operator === "delete" && (operand.kind === "chain" ? operand.value : operand).kind !== "member") {
    refuse("unsupported", "Only a property can be deleted. Write delete object.key.", node);
  }
  if (operator === "typeof") return inferred("string");
  if (operator === "!" || operator === "delete") return inferred("boolean");
  return (operator === "-" || operator === "+") && isNumeric(known.type) ? known : UNKNOWN;
}

/** Checks something that is assigned to, and gives what it is declared to hold. */
function checkPlace(context: CheckContext, node: Name | Member, storesNumber = false): KnownType {
  const global = globalName(context, node.kind === "member" ? node.object : node);
  if (global)
    refuse("unsupported", `${global} is built in, and cannot be changed. Use a variable of your own.`, node);
  if (node.kind === "member" && node.object.kind === "super")
    refuse(
      "unsupported",
      "A member of `super` cannot be assigned to. Call a method of it that does so.",
      node,
    );
  const known = checkExpression(context, node);
  if (node.kind === "member" && known.annotated && known.type === "int")
    context.findings.wholeMembers.add(node);
  const binding = node.kind === "name" ? context.findings.bindings.get(node) : undefined;
  if (binding && !storesNumber) binding.overwritten = true;
  if (binding?.keyword === "const") {
    refuse(
      "type_error",
      `${quote(binding.name)} is a const, and cannot be assigned to. Declare it with let.`,
      node,
    );
  }
  return known;
}

function checkAssign(context: CheckContext, node: Assign): KnownType {
  const { operator, target } = node;
  const value = checkExpression(context, node.value);
  if (target.kind !== "name" && target.kind !== "member") {
    checkPattern(context, target, "assign");
    return value;
  }
  const place = checkPlace(context, target, operator === "+" && isPlainlyNumber(node.value));
  const result = operator ? binaryResult(operator, place, value, node) : value;
  if (place.annotated)
    assertFits(place.type, result, target.kind === "name" ? quote(target.name) : "This member", node);
  return result;
}

/** Checks the target of a declaration or an assignment. A declared name becomes usable as the pattern reaches it. */
export function checkPattern(context: CheckContext, node: Pattern, use: "declare" | "assign"): void {
  if (node.kind === "name" && use === "declare") {
    const binding = context.scope.find(node.name);
    if (!binding) throw new Error(`${node.name} was not hoisted`);
    binding.ready = true;
    context.findings.bindings.set(node, binding);
  } else if (node.kind === "name" || node.kind === "member") checkPlace(context, node);
  else if (node.kind === "arrayPattern" || node.kind === "objectPattern") {
    if (node.kind === "objectPattern") for (const { key } of node.properties) checkExpression(context, key);
    for (const slot of node.kind === "arrayPattern" ? node.items : node.properties) {
      if (slot?.default) checkExpression(context, slot.default);
      if (slot) checkPattern(context, slot.target, use);
    }
    if (node.rest) checkPattern(context, node.rest, use);
  } else refuse("invalid_tree", "Only a variable, a property or an element can be assigned to.", node);
}

// Generates the code of expressions.

import { isIdiomMethod } from "../sandbox/idioms.js";
import { MATH, PURE_MATH } from "../sandbox/members/number.js";
import {
  type Call,
  type Expression,
  fixedKey,
  type Item,
  type Member,
  type Property,
  type Spread,
  type Unary,
  type Update,
} from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { emitClass, emitReceiver, receiverVariable } from "./classes.js";
import { type Emitter, known } from "./emitter.js";
import { asNumber, emitBinary } from "./operators.js";
import { emitAssign, emitGet, emitKey, labelOf, placeOf } from "./places.js";

// Each function here gives code that can stand as an operand or an argument without more parentheses.

export function emitExpression(emitter: Emitter, node: Expression): string {
  const code = emitNode(emitter, node);
  return emitter.checked.findings.heldCallbacks.has(node) ? `holdingStepErrors(${code})` : code;
}

function emitNode(emitter: Emitter, node: Expression): string {
  const emit = (part: Expression): string => emitExpression(emitter, part);
  emitter.frame.weight++;
  switch (node.kind) {
    case "constant":
    case "host":
      return emitter.constant(node.value);
    case "bigint":
      return emitter.constant(BigInt(node.digits));
    case "name": {
      const binding = emitter.binding(node);
      return binding ? `v${binding.id}` : emitter.constant(emitter.global(node));
    }
    case "private":
      return `v${emitter.binding(node)?.id}`;
    case "this":
    case "super":
    case "newTarget":
      return emitReceiver(emitter, node);
    case "arguments":
      return `a${emitter.binding(node)?.id}`;
    case "class":
      return emitClass(emitter, node);
    case "regexp":
      return `newRegExp(c, ${emitter.constant(node.pattern)}, ${emitter.at(node, emitter.constant(node.flags))})`;
    case "await":
      return emitter.sandboxed ? `awaitValue(c, ${emit(node.value)})` : emit(node.value);
    case "yield": {
      // The items of `all` and `race` are functions of their own.
      if (!emitter.frame.node?.generator)
        refuse("unsupported", "`yield` cannot stand in a branch. Put its value in a variable first.", node);
      const value = node.value ? emit(node.value) : "void 0";
      const settled = emitter.frame.node.async ? `awaitValue(c, ${value})` : value;
      return emitter.yielded(settled, emitter.outermost.has(node), node.delegates);
    }
    case "template": {
      const text = emitter.temporary();
      const [first, ...rest] = node.texts.map((part) => emitter.constant(part));
      const joins = node.values.map(
        (value, i) => `${text} = c.join(c.join(${text}, toText(c, ${emit(value)})), ${rest[i]})`,
      );
      return `(${[`${text} = ${first}`, ...joins]})`;
    }
    case "hole":
      return "void 0";
    case "array":
      return `newArray(c, ${emitItems(emitter, node.items)})`;
    case "object":
      if (node.properties.some((part) => part.kind === "property" && part.accessor))
        return `objectWithAccessors(c, [${node.properties.map((part) => emitPart(emitter, part))}])`;
      emitter.frame.weight += node.properties.length * emitter.weights.property;
      return `newObject(c, ${node.properties.length}, {${node.properties.map((part) => emitProperty(emitter, part))}})`;
    case "member":
    case "call":
      return emitLink(emitter, node, []);
    case "chain":
      return emitChain((guards) => emitLink(emitter, node.value, guards), "void 0");
    case "new":
      return emitter.awaited(
        `construct(c, ${emit(node.callee)}, ${emitter.at(node, emitItems(emitter, node.arguments))})`,
      );
    case "unary":
      return emitUnary(emitter, node);
    case "binary":
      if (node.left.kind === "private") return `hasPrivate(c, ${emit(node.left)}, ${emit(node.right)})`;
      return emitBinary(emitter, node.operator, emit(node.left), emit(node.right));
    case "conditional":
      return `(${emit(node.test)} ? ${emit(node.consequent)} : ${emit(node.alternate)})`;
    case "assign":
      return emitAssign(emitter, node);
    case "update":
      return emitUpdate(emitter, node);
    case "sequence":
      return `(${node.values.map(emit)})`;
    case "cast":
      return `cast(c, ${emit(node.value)}, ${emitter.constant(node.type)})`;
    case "function": {
      const binding = emitter.binding(node);
      const value = emitter.function(node);
      return binding?.used ? `(() => { const v${binding.id} = ${value}; return v${binding.id}; })()` : value;
    }
  }
}

function emitUpdate(emitter: Emitter, node: Update): string {
  const { prepare, read, write } = placeOf(emitter, node.target);
  const [old, next] = [emitter.temporary(), emitter.temporary()];
  const sign = node.operator === "++" ? "+" : "-";
  const counting = emitter.sandboxed
    ? `${old} = toNumeric(c, ${read}), ${next} = typeof ${old} === "number" ? ${old} ${sign} 1 : arithmetic(c, "${sign}", ${old}, 1n)`
    : `${next} = ${read}, ${old} = ${next}${sign}${sign}`;
  return `(${[...prepare, counting, write(next, true), ...(node.prefix ? [] : [old])]})`;
}

function emitItems(emitter: Emitter, items: Item[]): string {
  const emit = (item: Item): string =>
    item.kind === "spread"
      ? `...${emitter.toArray(emitter.at(item, emitExpression(emitter, item.value)))}`
      : emitExpression(emitter, item);
  emitter.frame.weight += items.filter(({ kind }) => kind === "hole").length;
  return `[${items.map((item) => (item.kind === "hole" ? "," : `${emit(item)},`)).join("")}]`;
}

function emitProperty(emitter: Emitter, node: Property | Spread): string {
  const value = emitExpression(emitter, node.value);
  return node.kind === "spread" ? `...fieldsOf(c, ${value})` : `[${emitKey(emitter, node.key)}]: ${value}`;
}

function emitPart(emitter: Emitter, node: Property | Spread): string {
  const value = emitExpression(emitter, node.value);
  if (node.kind === "spread") return `["value", void 0, fieldsOf(c, ${value})]`;
  return `["${node.accessor ? known(["get", "set"], node.accessor) : "value"}", ${emitKey(emitter, node.key)}, ${value}]`;
}

/** Emits an optional chain. `guards` gathers, in the order of evaluation, the tests that cut it short. */
function emitChain(emit: (guards: string[]) => string, whenCut: string): string {
  const guards: string[] = [];
  const value = emit(guards);
  return guards.length > 0 ? `(${guards.join(" || ")} ? ${whenCut} : ${value})` : value;
}

function guarded(emitter: Emitter, { optional }: Member | Call, code: string, guards: string[]): string {
  if (!optional) return code;
  const value = emitter.temporary();
  guards.push(`(${value} = ${code}) == null`);
  return value;
}

function emitObject(emitter: Emitter, node: Member, guards: string[]): string {
  return guarded(emitter, node, emitLink(emitter, node.object, guards), guards);
}

function emitLink(emitter: Emitter, node: Expression, guards: string[]): string {
  if (node.kind !== "member" && node.kind !== "call") return emitExpression(emitter, node);
  const { builtIns, heldCalls } = emitter.checked.findings;
  emitter.frame.weight += emitter.weights[node.kind];
  if (builtIns.has(node)) return emitter.constant(builtIns.get(node));
  if (node.kind === "call" && heldCalls.has(node)) {
    const deferred = emitter.callable(undefined, () => `return ${emitCall(emitter, node, [])};`);
    return emitter.awaited(`call(c, holdingStepErrors(${deferred}), void 0, [])`);
  }
  if (node.kind === "call") return emitCall(emitter, node, guards);
  return emitGet(emitter, node, emitObject(emitter, node, guards), emitExpression(emitter, node.key));
}

function emitCall(emitter: Emitter, node: Call, guards: string[]): string {
  const direct = emitMathCall(emitter, node);
  if (direct) return direct;
  const { callee } = node;
  if (callee.kind === "super") {
    const args = emitter.at(node, emitItems(emitter, node.arguments));
    return emitter.awaited(
      `new PendingCall(constructBase(c, ${receiverVariable(emitter, callee)}, ${args}))`,
    );
  }
  const isMethod = callee.kind === "member" && !emitter.checked.findings.builtIns.has(callee);
  const self = isMethod ? emitter.temporary() : "void 0";
  const target = isMethod ? emitMethod(emitter, callee, self, guards) : emitLink(emitter, callee, guards);
  const [list] = node.arguments;
  const branches = emitter.checked.findings.combinators.has(node) && list && list.kind !== "spread";
  const args = branches ? `[${emitBranches(emitter, list)}]` : emitItems(emitter, node.arguments);
  const label = emitter.constant(labelOf(callee));
  return emitter.awaited(
    `call(c, ${guarded(emitter, node, target, guards)}, ${self}, ${emitter.at(node, args)}, ${label})`,
  );
}

/** Emits the reading of a method that is about to be called, and leaves its object in `self`. */
function emitMethod(emitter: Emitter, node: Member, self: string, guards: string[]): string {
  const object = `(${self} = ${emitObject(emitter, node, guards)})`;
  const key = emitExpression(emitter, node.key);
  emitter.frame.weight += emitter.weights.method;
  if (emitter.isFirstEdition || node.object.kind === "super" || !isIdiomMethod(fixedKey(node.key)))
    return emitGet(emitter, node, object, key);
  return `getMethod(c, ${object}, ${emitter.at(node, key)})`;
}

function emitMathCall(emitter: Emitter, { callee, arguments: args }: Call): string | undefined {
  const native =
    callee.kind === "member" &&
    emitter.global(callee.object) === MATH &&
    PURE_MATH.get(fixedKey(callee.key) ?? "");
  const values = args.filter((item) => item.kind !== "spread");
  if (!native || values.length !== args.length || values.length > 4) return undefined;
  return `${emitter.constant(native)}(${values.map((value) => asNumber(emitter, emitExpression(emitter, value)))})`;
}

/** Emits the list given to `job.all` or `job.race`, with each item deferred as a function to run concurrently. */
function emitBranches(emitter: Emitter, node: Expression): string {
  if (node.kind === "array") {
    const items = node.items.map((item) =>
      item.kind === "spread"
        ? `...${emitter.toArray(emitBranches(emitter, item.value))}`
        : emitter.callable(undefined, () => `return ${emitExpression(emitter, item)};`),
    );
    return `[${items}]`;
  }
  if (node.kind === "call" && node.callee.kind === "member" && fixedKey(node.callee.key) === "map") {
    const [callback] = node.arguments;
    if (callback && callback.kind !== "spread") {
      const items = emitExpression(emitter, node.callee.object);
      return `deferMap(c, ${items}, ${emitter.at(node, emitExpression(emitter, callback))})`;
    }
  }
  return emitExpression(emitter, node);
}

function emitUnary(emitter: Emitter, { operator, operand }: Unary): string {
  const target = operand.kind === "chain" ? operand.value : operand;
  if (operator === "delete" && target.kind === "member") {
    const emit = (guards: string[]): string =>
      `remove(c, ${emitObject(emitter, target, guards)}, ${emitExpression(emitter, target.key)})`;
    return emitChain(emit, "true");
  }
  const value = emitExpression(emitter, operand);
  if (operator === "typeof") return `typeOf(${value})`;
  if (operator === "!") return `(!${value})`;
  if (operator === "void") return `(void ${value})`;
  if (operator !== "-" && operator !== "~") return asNumber(emitter, value);
  if (!emitter.sandboxed) return `(${operator === "-" ? "-" : "~"}${value})`;
  return `${operator === "-" ? "negate" : "invert"}(c, ${value})`;
}

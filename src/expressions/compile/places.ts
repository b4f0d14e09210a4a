// Generates the code that reads and writes variables, members and destructuring patterns.
import {
  type Assign,
  type Expression,
  fixedKey,
  isOneOf,
  isPlainlyNumber,
  LOGICAL_OPERATORS,
  type Member,
  type Name,
  type Pattern,
  type Slot,
} from "../tree/nodes.js";
import type { Emitter } from "./emitter.js";
import { emitBinary } from "./operators.js";

export function emitKey(emitter: Emitter, key: Expression): string {
  const code = emitter.expression(key);
  return fixedKey(key) === undefined ? `toKey(c, ${code})` : code;
}

/** Whether a key is certain to be a number, which can name nothing on a prototype. */
function isNumber(emitter: Emitter, node: Expression): boolean {
  if (node.kind === "binary" && node.operator === "+")
    return isNumber(emitter, node.left) && isNumber(emitter, node.right);
  if (node.kind !== "name") return isPlainlyNumber(node);
  const binding = emitter.binding(node);
  if (!binding?.initial || binding.keyword === "var") return false;
  return binding.type === "int" || (!binding.overwritten && isPlainlyNumber(binding.initial));
}

/** Whether the member may be one of the program's getters or setters, which may run steps. */
function mayBeAccessor(emitter: Emitter, node: Member): boolean {
  const name = fixedKey(node.key);
  return emitter.sandboxed && name !== undefined && emitter.checked.findings.accessors.has(name);
}

/** Emits the reading of a member that only classes bring. */
function emitSpecialGet(emitter: Emitter, node: Member, object: string, keyCode: string): string | undefined {
  const key = emitter.at(node, keyCode);
  const role = node.object.kind === "super" && emitter.binding(node.object)?.member;
  if (role) return `getSuper(c, v${role.home.id}, ${role.kind === "static"}, ${object}, ${key})`;
  if (node.key.kind === "private") return emitter.awaited(`getPrivate(c, ${object}, ${key})`);
  if (fixedKey(node.key) === "constructor") return `constructorOf(c, ${object})`;
  if (
    fixedKey(node.key) === "name" &&
    node.object.kind === "member" &&
    fixedKey(node.object.key) === "constructor"
  )
    return `nameOf(c, ${object})`;
  return mayBeAccessor(emitter, node)
    ? emitter.awaited(`callAccessor(c, "get", get, ${object}, ${key})`)
    : undefined;
}

function emitSet(emitter: Emitter, node: Member, object: string, key: string, value: string): string {
  const isPrivate = node.key.kind === "private";
  if (!isPrivate && !mayBeAccessor(emitter, node)) return `set(c, ${object}, ${key}, ${value})`;
  const stored = emitter.temporary();
  const store = `${isPrivate ? "setPrivate(c" : 'callAccessor(c, "set", set'}, ${object}, ${key}, ${stored})`;
  return `(${stored} = ${value}, ${emitter.awaited(store)}, ${stored})`;
}

export function emitGet(emitter: Emitter, node: Member, objectCode: string, keyCode: string): string {
  const name = fixedKey(node.key);
  const special = emitSpecialGet(emitter, node, objectCode, keyCode);
  if (special) return special;
  if (name !== undefined && name !== "length") return `get(c, ${objectCode}, ${emitter.at(node, keyCode)})`;
  if (!emitter.sandboxed && (name === "length" || isNumber(emitter, node.key)))
    return name ? `${objectCode}.length` : `${objectCode}[${keyCode}]`;
  // A number or "length" can find nothing but an array's own data.
  const [object, key] = [emitter.temporary(), emitter.temporary()];
  const direct = name
    ? `isArray(${object}) ? ${object}.length`
    : `typeof ${key} === "number" && isArray(${object}) ? ${object}[${key}]`;
  return `(${object} = ${objectCode}, ${key} = ${keyCode}, ${direct} : ${name ? "get" : "getComputed"}(c, ${object}, ${emitter.at(node, key)}))`;
}

export function labelOf(node: Expression): string {
  if (node.kind === "name") return node.name;
  if (node.kind === "this" || node.kind === "super") return node.kind;
  if (node.kind !== "member") return "(…)";
  if (node.key.kind === "private") return `${labelOf(node.object)}.#${node.key.name}`;
  const key = fixedKey(node.key);
  return `${labelOf(node.object)}${key === undefined ? "[…]" : `.${key}`}`;
}

/** The code to read and write an assignment's target. `prepare` evaluates its object and key once. */
interface PlaceCode {
  prepare: string[];
  read: string;
  /** The code that stores `value`. `isCounting` says that it is the old value plus or minus a whole number. */
  write(value: string, isCounting?: boolean): string;
}

export function asWhole(emitter: Emitter, isInt: boolean, value: string, label: string): string {
  return isInt ? `whole(${value}, ${emitter.constant(label)})` : value;
}

export function placeOf(emitter: Emitter, node: Name | Member): PlaceCode {
  if (node.kind === "name") {
    const read = emitter.expression(node);
    const binding = emitter.binding(node);
    const write = (value: string, isCounting = false): string => {
      const mayBreak = binding?.type === "int" && !(isCounting && binding.initial);
      return `(${read} = ${asWhole(emitter, mayBreak, value, node.name)})`;
    };
    return { prepare: [], read, write };
  }
  emitter.frame.weight += emitter.weights.store;
  const [object, key] = [emitter.temporary(), emitter.temporary()];
  const isInt = emitter.checked.findings.wholeMembers.has(node);
  return {
    prepare: [`${object} = ${emitter.expression(node.object)}`, `${key} = ${emitter.expression(node.key)}`],
    read: emitGet(emitter, node, object, key),
    write: (value) =>
      emitSet(emitter, node, object, key, emitter.at(node, asWhole(emitter, isInt, value, labelOf(node)))),
  };
}

export function emitAssign(emitter: Emitter, { operator, target, value }: Assign): string {
  const code = emitter.expression(value);
  if (target.kind !== "name" && target.kind !== "member") {
    const whole = emitter.temporary();
    return `(${whole} = ${code}, ${emitStore(emitter, target, whole)}, ${whole})`;
  }
  const { prepare, read, write } = placeOf(emitter, target);
  if (!operator) return `(${[...prepare, write(code)]})`;
  if (isOneOf(LOGICAL_OPERATORS, operator))
    return `(${[...prepare, emitBinary(emitter, operator, read, write(code))]})`;
  const byWhole = value.kind === "constant" && Number.isSafeInteger(value.value);
  const isCounting = byWhole && (operator === "+" || operator === "-");
  return `(${[...prepare, write(emitBinary(emitter, operator, read, code), isCounting)]})`;
}

/** Assigns a value to a pattern whose variables exist. */
export function emitStore(emitter: Emitter, target: Pattern, value: string): string {
  const store = (leaf: Name | Member, code: string): string => {
    const { prepare, write } = placeOf(emitter, leaf);
    return `(${[...prepare, write(code)]})`;
  };
  return `(${destructure(emitter, target, value, store, (code) => code)})`;
}

/** The declarators that give a pattern's variables their first values. */
export function emitDeclarators(emitter: Emitter, target: Pattern, value: string): string[] {
  const declare = (leaf: Name | Member, code: string): string => {
    const binding = leaf.kind === "name" ? emitter.binding(leaf) : undefined;
    if (!binding) throw new TypeError("Only a name can be declared");
    return `v${binding.id} = ${asWhole(emitter, binding.type === "int", code, binding.name)}`;
  };
  return destructure(emitter, target, value, declare, (code) => `${emitter.local()} = (${code})`);
}

/** Expands a pattern into single reads, because JavaScript's own destructuring would go through prototypes. */
function destructure(
  emitter: Emitter,
  target: Pattern,
  value: string,
  bind: (leaf: Name | Member, code: string) => string,
  aside: (code: string) => string,
): string[] {
  emitter.frame.weight += emitter.weights.pattern;
  if (target.kind === "name" || target.kind === "member") return [bind(target, value)];
  const source = emitter.temporary();
  const slot = (part: Slot, code: string): string[] =>
    destructure(emitter, part.target, withDefault(emitter, code, part.default), bind, aside);
  const rest = (code: string): string[] => (target.rest ? slot({ target: target.rest }, code) : []);
  if (target.kind === "arrayPattern") {
    const { length } = target.items;
    return [
      aside(`${source} = ${emitter.toArray(emitter.at(target, value), target.rest ? undefined : length)}`),
      ...target.items.flatMap((part, index) => (part ? slot(part, `${source}[${index}]`) : [])),
      ...rest(`${source}.slice(${length})`),
    ];
  }
  const keys: string[] = [];
  const parts = target.properties.flatMap((part) => {
    const key = emitter.temporary();
    keys.push(key);
    return slot(part, `get(c, ${source}, ${key} = ${emitKey(emitter, part.key)})`);
  });
  const start = aside(`${source} = destructurable(${emitter.at(target, value)})`);
  return [start, ...parts, ...rest(`fieldsOf(c, ${source}, [${keys}])`)];
}

export function withDefault(emitter: Emitter, code: string, fallback: Expression | undefined): string {
  if (!fallback) return code;
  const value = emitter.temporary();
  return `((${value} = ${code}) === void 0 ? ${emitter.expression(fallback)} : ${value})`;
}

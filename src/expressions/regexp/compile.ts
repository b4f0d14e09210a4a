// Compiles a regular expression to the instructions that matcher.ts runs. V8 validates it, and regexpp parses it.
import { createRequire } from "node:module";
import type { AST, RegExpParser } from "@eslint-community/regexpp";
import { CharacterSet } from "./character-set.js";

export enum Op {
  /** The code unit `a` or `b`. */
  Character,
  Set,
  /** As many characters of the set as there are, from `a` up to `b`. It gives them back one by one. */
  Run,
  /** Goes on at `a`, and if that fails at `b`. */
  Split,
  Jump,
  /** Puts the position in the register `a`. */
  Save,
  /** Empties the registers from `a` up to `b`. */
  Clear,
  /** Fails unless the position has moved from that in the register `a`. */
  Progress,
  Start,
  End,
  /** With `a` set, its negation. */
  WordBoundary,
  /** What the group `a` has captured. */
  Backreference,
  /** Begins a look-around, which has the registers `a` and `a + 1`. A negative one goes on at `b` if its body fails. */
  Look,
  /** With `b` set, of a negative one. */
  LookEnd,
  Match,
}

export interface Instruction {
  op: Op;
  a: number;
  b: number;
  set: CharacterSet | undefined;
  /** Whether it reads to the left, as in a look-behind. */
  isBackward: boolean;
  /** For a `Split` or a `Run`, its row in the matcher's table of failures; -1 if it has none. */
  row: number;
  /** The register of the innermost loop around it whose body could match nothing; -1 if there is none. */
  loop: number;
}

export interface CompiledPattern {
  /** As a `RegExp` shows them. */
  readonly source: string;
  readonly flags: string;
  readonly isUnicode: boolean;
  readonly isMultiline: boolean;
  readonly instructions: readonly Instruction[];
  /** The groups, with the whole match as the first. Each has two registers, before all others. */
  readonly groups: number;
  readonly names: ReadonlyMap<string, number>;
  readonly registers: number;
  readonly rows: number;
  readonly sets: number;
  /** The instructions of which one must match the first character, if there are such. */
  readonly first: readonly Instruction[] | undefined;
  /** By Latin-1 code, whether a match can start with it. The matcher fills it in. */
  readonly starts: Uint8Array;
  /** Set if case is ignored. It tests whether two characters in a row are the same. */
  readonly sameCharacter: RegExp | undefined;
}

/** A counted group is written out once for each repeat, and this bounds that. */
const MAX_SIZE = 50_000;
const MAX_FIRST = 32;

type Single = AST.Character | AST.CharacterSet | AST.CharacterClass | AST.ExpressionCharacterClass;

function isSingle(node: AST.Node): node is Single {
  return node.type === "Character" || node.type === "CharacterSet" || node.type === "CharacterClass";
}

/** Works out a fact about each node once. A repeat asks again for each copy, also about parts that it then leaves out. */
function memoized<Node extends AST.Node, Fact>(work: (node: Node) => Fact): (node: Node) => Fact {
  const facts = new WeakMap<Node, Fact>();
  return (node) => {
    if (isSingle(node)) return work(node);
    if (!facts.has(node)) facts.set(node, work(node));
    return facts.get(node) as Fact;
  };
}

const canBeEmpty = memoized((node: AST.Element): boolean => {
  if (node.type === "Quantifier") return node.min === 0 || canBeEmpty(node.element);
  if (node.type === "Group" || node.type === "CapturingGroup")
    return node.alternatives.some(({ elements }) => elements.every(canBeEmpty));
  return !isSingle(node);
});

/** Gives the capturing groups in a part of a pattern, in order. */
const groupsIn = memoized((node: AST.Element | AST.Pattern): AST.CapturingGroup[] => {
  if (node.type === "Quantifier") return groupsIn(node.element);
  const inner =
    "alternatives" in node ? node.alternatives.flatMap(({ elements }) => elements.flatMap(groupsIn)) : [];
  return node.type === "CapturingGroup" ? [node, ...inner] : inner;
});

class Compiler {
  readonly instructions: Instruction[] = [];
  readonly sets = new Map<string, CharacterSet>();
  readonly numbers: Map<AST.CapturingGroup, number>;
  registers: number;
  rows = 0;
  hasBackreference = false;
  readonly #native: RegExp;
  #isBackward = false;
  #isInLook = false;
  #loop = -1;
  #size = 0;

  constructor(native: RegExp, pattern: AST.Pattern) {
    this.#native = native;
    this.numbers = new Map(groupsIn(pattern).map((group, index) => [group, index + 1]));
    this.registers = 2 * (this.numbers.size + 1);
    this.#alternatives(pattern.alternatives);
    this.#add(Op.Match);
  }

  #grow(size: number): void {
    this.#size += size;
    if (this.#size > MAX_SIZE)
      throw new SyntaxError("The regular expression is too large. Use + or * for a long repeat");
  }

  #add(op: Op, a = 0, b = 0, set?: CharacterSet): Instruction {
    this.#grow(1);
    // A look-around that has matched leaves behind places that it reached and that are no failures.
    const row = (op === Op.Split || op === Op.Run) && !this.#isInLook ? this.rows++ : -1;
    const instruction = { op, a, b, set, isBackward: this.#isBackward, row, loop: this.#loop };
    this.instructions.push(instruction);
    return instruction;
  }

  get #next(): number {
    return this.instructions.length;
  }

  #set(source: string): CharacterSet {
    const set = this.sets.get(source) ?? new CharacterSet(source, this.#native.flags.replace(/[^isu]/g, ""));
    this.sets.set(source, set);
    return set;
  }

  #setOf(node: Single): CharacterSet {
    if (node.type !== "Character") return this.#set(node.raw);
    const hex = node.value.toString(16);
    return this.#set(this.#native.unicode ? `\\u{${hex}}` : `\\u${hex.padStart(4, "0")}`);
  }

  #single(node: Single): void {
    const { ignoreCase, unicode } = this.#native;
    const code = node.type === "Character" ? node.value : Infinity;
    const letter = code < 128 ? String.fromCharCode(code) : "";
    // Unicode folds the Kelvin sign to k, and the long s to s.
    if (ignoreCase && letter && !(unicode && /[ks]/i.test(letter)))
      this.#add(Op.Character, letter.toLowerCase().charCodeAt(0), letter.toUpperCase().charCodeAt(0));
    else if (!ignoreCase && code < 0xd800) this.#add(Op.Character, code, code);
    else this.#add(Op.Set, 0, 0, this.#setOf(node));
  }

  #alternatives(alternatives: AST.Alternative[]): void {
    const jumps: Instruction[] = [];
    for (const [index, { elements }] of alternatives.entries()) {
      const split = index < alternatives.length - 1 && this.#add(Op.Split, this.#next + 1);
      for (const element of this.#isBackward ? elements.toReversed() : elements) this.#element(element);
      if (!split) break;
      jumps.push(this.#add(Op.Jump));
      split.b = this.#next;
    }
    for (const jump of jumps) jump.a = this.#next;
  }

  #element(node: AST.Element): void {
    this.#grow(1);
    if (isSingle(node)) this.#single(node);
    else if (node.type === "Group") this.#alternatives(node.alternatives);
    else if (node.type === "Quantifier") this.#quantifier(node);
    else if (node.type === "Assertion") this.#assertion(node);
    else if (node.type === "Backreference") {
      this.hasBackreference = true;
      this.#add(Op.Backreference, this.numbers.get(node.resolved as AST.CapturingGroup));
    } else {
      const start = 2 * (this.numbers.get(node) ?? 0);
      this.#add(Op.Save, start + Number(this.#isBackward));
      this.#alternatives(node.alternatives);
      this.#add(Op.Save, start + Number(!this.#isBackward));
    }
  }

  #assertion(node: AST.Assertion): void {
    if (node.kind === "word") this.#add(Op.WordBoundary, Number(node.negate), 0, this.#set("\\w"));
    else if (!("alternatives" in node)) this.#add(node.kind === "start" ? Op.Start : Op.End);
    else {
      const outer = [this.#isBackward, this.#isInLook] as const;
      const look = this.#add(Op.Look, this.registers);
      this.registers += 2;
      [this.#isBackward, this.#isInLook] = [node.kind === "lookbehind", true];
      this.#alternatives(node.alternatives);
      [this.#isBackward, this.#isInLook] = outer;
      this.#add(Op.LookEnd, look.a, Number(node.negate));
      if (node.negate) look.b = this.#next;
    }
  }

  #quantifier({ element, min, max, greedy }: AST.Quantifier): void {
    if (isSingle(element) && (greedy || min === max) && !this.#isBackward) {
      this.#add(Op.Run, Math.min(min, 2 ** 30 - 1), Math.min(max, 2 ** 30 - 1), this.#setOf(element));
      return;
    }
    const groups = groupsIn(element);
    this.#grow(groups.length);
    const first = 2 * ((groups[0] && this.numbers.get(groups[0])) ?? 0);
    const once = (): void => {
      if (groups.length > 0) this.#add(Op.Clear, first, first + 2 * groups.length);
      this.#element(element);
    };
    for (let count = 0; count < min; count++) once();

    // As in JavaScript, a repeat beyond the minimum that matches nothing is a failure.
    const outer = this.#loop;
    const register = canBeEmpty(element) ? this.registers++ : undefined;
    const splits: Instruction[] = [];
    const start = this.#next;
    for (let count = max === Infinity ? 1 : max - min; count > 0; count--) {
      splits.push(this.#add(Op.Split, this.#next + 1, this.#next + 1));
      if (register !== undefined) this.#add(Op.Save, register);
      this.#loop = register ?? outer;
      once();
      this.#loop = outer;
      if (register !== undefined) this.#add(Op.Progress, register);
    }
    if (max === Infinity) this.#add(Op.Jump, start);
    for (const split of splits) split[greedy ? "b" : "a"] = this.#next;
  }
}

function firstOf(instructions: Instruction[]): Instruction[] | undefined {
  const first: Instruction[] = [];
  const reached = new Set([0]);
  for (const index of reached) {
    const instruction = instructions[index] as Instruction;
    const { op, a, b } = instruction;
    if (op === Op.Match || op === Op.Look || op === Op.Backreference || first.length > MAX_FIRST)
      return undefined;
    const reads = op === Op.Character || op === Op.Set || op === Op.Run;
    if (reads) first.push(instruction);
    if (op === Op.Split) reached.add(a).add(b);
    else if (op === Op.Jump) reached.add(a);
    else if (!reads || (op === Op.Run && a === 0)) reached.add(index + 1);
  }
  return first;
}

let parser: RegExpParser | undefined;

function parse({ source, unicode }: RegExp): AST.Pattern {
  // The syntax is fixed at a year, so that a later Node accepts no pattern that an earlier one in the cluster refuses.
  parser ??= new (createRequire(import.meta.url)("@eslint-community/regexpp").RegExpParser)({
    ecmaVersion: 2023,
  });
  return (parser as RegExpParser).parsePattern(source, 0, source.length, { unicode });
}

/** How deep groups may be nested. The parser and the compiler recurse, and must fail alike on any stack. */
const MAX_NESTING = 50;

function assertShallow(source: string): void {
  let depth = 0;
  for (const [token] of source.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|[()]/gs)) {
    depth += Number(token === "(") - Number(token === ")");
    if (depth > MAX_NESTING)
      throw new SyntaxError(`The regular expression is nested more than ${MAX_NESTING} deep`);
  }
}

/** Throws a `SyntaxError` for a pattern or flags that are invalid. */
export function validatePattern(source: string, flags: string): RegExp {
  if (flags.includes("v")) throw new SyntaxError("The flag v is not supported. Use the flag u");
  if (source.length > MAX_SIZE)
    throw new SyntaxError("The regular expression is too large. Split it into several");
  const native = new RegExp(source, flags);
  assertShallow(native.source);
  return native;
}

/** Throws as `validatePattern` does, and for a pattern that is too large once its repeats are written out. */
export function compilePattern(source: string, flags: string): CompiledPattern {
  const native = validatePattern(source, flags);
  const { instructions, numbers, registers, rows, sets, hasBackreference } = new Compiler(
    native,
    parse(native),
  );
  return {
    source: native.source,
    flags: native.flags,
    isUnicode: native.unicode,
    isMultiline: native.multiline,
    instructions,
    groups: numbers.size + 1,
    names: new Map(
      [...numbers].flatMap(([{ name }, number]) => (name === null ? [] : [[name, number] as const])),
    ),
    registers,
    // What follows a back-reference depends on the captures too, so a failure there says nothing about another visit.
    rows: hasBackreference ? 0 : rows,
    sets: sets.size,
    first: firstOf(instructions),
    starts: new Uint8Array(256),
    sameCharacter: native.ignoreCase ? (native.unicode ? /^(.)\1$/isu : /^(.)\1$/is) : undefined,
  };
}

// Runs a compiled pattern by backtracking, in JavaScript's order, a few steps at a time.
//
// V8's engine cannot be counted or paused, and RE2's gives other captures and has no look-ahead. This one counts its
// steps, which depend only on the pattern and the text. Once a search has taken many, it remembers at which places it
// has failed and tries none of them again. So `(a+)+$` and its kind take polynomial time, not exponential.
import { type CharacterSet, IN, OUT, widthAt, widthBefore } from "./character-set.js";
import { type CompiledPattern, type Instruction, Op } from "./compile.js";

/** The table of failures has a bit for each row and position. */
const MAX_TABLE_BITS = 2 ** 27;
/** The steps that it costs to ask V8 about a character. */
const NATIVE_STEPS = 4;
/** An entry of the stack is three numbers: where to go on, the position, and for a `Run` how far back it can go. */
const ENTRY = 3;
const NONE = -1;

const isLineBreak = (code: number): boolean =>
  code === 10 || code === 13 || code === 0x2028 || code === 0x2029;

function canStart(first: readonly Instruction[], code: number): boolean {
  return first.some(({ set, a, b }) => (set ? set.hasLatin1(code) : code === a || code === b));
}

/** One search of a text. */
export class Matcher {
  /** The steps taken since the caller last set this to zero. */
  steps = 0;
  /** Once it has matched, it starts with where each group starts and ends, or -1. */
  readonly registers: number[] = [];
  readonly #pattern: CompiledPattern;
  readonly #text: string;
  readonly #isSticky: boolean;
  /** Choices to come back to, and between them the old values of registers, as `-1 - register` and the value. */
  readonly #stack: number[] = [];
  #top = 0;
  #start: number;
  #position = 0;
  /** The next instruction; `NONE` before an attempt. */
  #next = NONE;
  #stepsUntilTable: number;
  #table: Uint8Array | undefined;

  /** The table of failures is made after `stepsPerBit` steps for each of its bits, which pay for it. */
  constructor(pattern: CompiledPattern, text: string, start: number, isSticky: boolean, stepsPerBit = 1) {
    this.#pattern = pattern;
    this.#text = text;
    this.#isSticky = isSticky || (pattern.instructions[0]?.op === Op.Start && !pattern.isMultiline);
    this.#start = start > 0 && widthAt(text, start - 1, pattern.isUnicode) === 2 ? start - 1 : start;
    for (let index = 0; index < pattern.registers; index++) this.registers.push(NONE);
    this.steps = pattern.registers / 4;
    const bits = pattern.rows * (text.length + 1);
    this.#stepsUntilTable = bits > 0 && bits <= MAX_TABLE_BITS ? bits * stepsPerBit : Infinity;
  }

  /** The memory that it has taken. */
  get bytes(): number {
    return this.#stack.length * 8 + (this.#table?.length ?? 0);
  }

  /** Goes on for about `maxSteps`. Says whether the pattern matches, or gives undefined if that is not known yet. */
  run(maxSteps: number): boolean | undefined {
    const { instructions, rows, isUnicode } = this.#pattern;
    if (this.#stepsUntilTable < 0)
      this.#table ??= new Uint8Array(Math.ceil((rows * (this.#text.length + 1)) / 8));
    this.#stepsUntilTable -= maxSteps;
    while (this.steps < maxSteps) {
      this.steps++;
      if (this.#next === NONE && !this.#beginAttempt()) return false;
      const instruction = instructions[this.#next++] as Instruction;
      if (instruction.op === Op.Match) {
        this.registers[0] = this.#start;
        this.registers[1] = this.#position;
        return true;
      }
      if (this.#perform(instruction) || this.#backtrack()) continue;
      if (this.#isSticky) return false;
      this.#start += widthAt(this.#text, this.#start, isUnicode);
      this.#next = NONE;
    }
    return undefined;
  }

  /** Moves to the next position at which a match could start, if there is one. */
  #beginAttempt(): boolean {
    const { first, starts } = this.#pattern;
    const text = this.#text;
    let start = this.#start;
    for (; first && !this.#isSticky && start < text.length; start++) {
      const code = text.charCodeAt(start);
      if (code > 255) break;
      starts[code] ||= canStart(first, code) ? IN : OUT;
      if (starts[code] === IN) break;
    }
    this.steps += (start - this.#start) / 4;
    this.#start = start;
    this.#position = start;
    this.#next = 0;
    return start <= text.length;
  }

  /** Carries out one instruction, and says whether the attempt goes on. */
  #perform(instruction: Instruction): boolean {
    const { a, b, set, isBackward } = instruction;
    const text = this.#text;
    const position = this.#position;
    switch (instruction.op) {
      case Op.Character: {
        const index = isBackward ? position - 1 : position;
        if (index < 0 || index >= text.length) return false;
        const code = text.charCodeAt(index);
        this.#position += isBackward ? -1 : 1;
        return code === a || code === b;
      }
      case Op.Set: {
        const index = isBackward ? position - widthBefore(text, position, this.#pattern.isUnicode) : position;
        const width = this.#widthIn(set as CharacterSet, index);
        this.#position += isBackward ? -width : width;
        return width > 0;
      }
      case Op.Run:
        return this.#isFirstVisit(instruction) && this.#takeRun(set as CharacterSet, a, b);
      case Op.Split:
        if (!this.#isFirstVisit(instruction)) return false;
        this.#push(b, position, NONE);
        this.#next = a;
        return true;
      case Op.Jump:
        this.#next = a;
        return true;
      case Op.Save:
        this.#write(a, position);
        return true;
      case Op.Clear:
        this.steps += (b - a) / 2;
        for (let register = a; register < b; register++) this.#write(register, NONE);
        return true;
      case Op.Progress:
        return this.registers[a] !== position;
      case Op.Start:
        return position === 0 || (this.#pattern.isMultiline && isLineBreak(text.charCodeAt(position - 1)));
      case Op.End:
        return (
          position === text.length || (this.#pattern.isMultiline && isLineBreak(text.charCodeAt(position)))
        );
      case Op.WordBoundary: {
        const isAfterWord = this.#widthIn(set as CharacterSet, position - 1) > 0;
        return (isAfterWord !== this.#widthIn(set as CharacterSet, position) > 0) !== (a === 1);
      }
      case Op.Backreference:
        return this.#takeCaptured(a, isBackward);
      case Op.Look:
        this.registers[a] = this.#top;
        this.registers[a + 1] = position;
        if (b > 0) this.#push(b, position, NONE);
        return true;
      case Op.LookEnd:
        this.#dropChoices(this.registers[a] as number);
        this.#position = this.registers[a + 1] as number;
        return b === 0;
      case Op.Match:
        return true;
    }
  }

  /** Gives the width of the character at `index` if it is in the set, and otherwise 0. */
  #widthIn(set: CharacterSet, index: number): number {
    const text = this.#text;
    if (index < 0 || index >= text.length) return 0;
    const code = text.charCodeAt(index);
    if (code < 256) return set.hasLatin1(code) ? 1 : 0;
    this.steps += NATIVE_STEPS;
    return set.hasAt(text, index) ? widthAt(text, index, this.#pattern.isUnicode) : 0;
  }

  #takeRun(set: CharacterSet, min: number, max: number): boolean {
    let position = this.#position;
    let shortest = position;
    let count = 0;
    while (count < max) {
      const width = this.#widthIn(set, position);
      if (width === 0) break;
      position += width;
      if (++count === min) shortest = position;
    }
    this.steps += count / 3;
    if (count < min) return false;
    if (position > shortest) this.#push(this.#next, position, shortest);
    this.#position = position;
    return true;
  }

  #takeCaptured(group: number, isBackward: boolean): boolean {
    const start = this.registers[2 * group] as number;
    const end = this.registers[2 * group + 1] as number;
    if (start === NONE || end === NONE) return true;
    const { sameCharacter, isUnicode } = this.#pattern;
    const text = this.#text;
    const length = end - start;
    const from = isBackward ? this.#position - length : this.#position;
    if (from < 0 || from + length > text.length) return false;
    for (let offset = 0; offset < length; ) {
      const width = widthAt(text, start + offset, isUnicode);
      const wanted = text.slice(start + offset, start + offset + width);
      const found = text.slice(from + offset, from + offset + widthAt(text, from + offset, isUnicode));
      this.steps += wanted === found ? 1 : 2 * NATIVE_STEPS;
      if (wanted !== found && !sameCharacter?.test(wanted + found)) return false;
      offset += width;
    }
    this.#position = isBackward ? from : from + length;
    return true;
  }

  /** Notes the visit. Had an earlier one at this position led to a match, the search would be over. */
  #isFirstVisit({ row, loop }: Instruction): boolean {
    const table = this.#table;
    // Until a repeat has consumed something it may not end, so a failure there says nothing about other visits.
    if (!table || row === NONE || (loop !== NONE && this.registers[loop] === this.#position)) return true;
    const bit = this.#position * this.#pattern.rows + row;
    const byte = table[bit >> 3] as number;
    table[bit >> 3] = byte | (1 << (bit & 7));
    return (byte & (1 << (bit & 7))) === 0;
  }

  #push(next: number, position: number, shortest: number): void {
    const stack = this.#stack;
    stack[this.#top] = next;
    stack[this.#top + 1] = position;
    stack[this.#top + 2] = shortest;
    this.#top += ENTRY;
  }

  #write(register: number, value: number): void {
    const old = this.registers[register] as number;
    if (old === value) return;
    this.#push(-1 - register, old, NONE);
    this.registers[register] = value;
  }

  /** Goes back to the latest choice, if there is one. */
  #backtrack(): boolean {
    const stack = this.#stack;
    while (this.#top > 0) {
      this.#top -= ENTRY;
      const next = stack[this.#top] as number;
      let position = stack[this.#top + 1] as number;
      if (next < 0) {
        this.registers[-1 - next] = position;
        continue;
      }
      const shortest = stack[this.#top + 2] as number;
      if (shortest !== NONE) {
        position -= widthBefore(this.#text, position, this.#pattern.isUnicode);
        if (position > shortest) this.#push(next, position, shortest);
      }
      this.#next = next;
      this.#position = position;
      return true;
    }
    return false;
  }

  /** Forgets the choices made in a look-around, and keeps the old values of the registers that it wrote. */
  #dropChoices(from: number): void {
    const stack = this.#stack;
    const top = this.#top;
    this.steps += (top - from) / ENTRY / 2;
    this.#top = from;
    for (let entry = from; entry < top; entry += ENTRY) {
      const next = stack[entry] as number;
      if (next < 0) this.#push(next, stack[entry + 1] as number, NONE);
    }
  }
}

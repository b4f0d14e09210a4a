import type * as Babel from "@babel/types";
import { ExpressionError } from "../errors.js";
import type { ClassNode, Statement } from "../tree/nodes.js";
import { positionOf, setPosition } from "../tree/positions.js";
import { startOf } from "./syntax.js";
import { TypeReader } from "./type-reader.js";

const MAX_NESTING = 100;

/** The nesting that one link of `a + b + c` or `a.b().c()` counts for. They are deep trees, but look flat in source. */
export const LINK = 0.25;

/** The readers that are passed in to avoid import cycles: expressions hold functions and classes, and those hold both. */
interface Recursion {
  readBody(reader: Reader, node: Babel.Statement): Statement[];
  readClass(reader: Reader, node: Babel.Class): ClassNode;
}

/** Holds the state of converting one source text to a tree: its declared types and the current nesting depth. */
export class Reader {
  readonly types = new TypeReader();
  /** The function to run, whose parameters' types check the input. */
  readonly main: Babel.Function | undefined;
  /** False for a program of the first edition, in which `async` and `await` mean nothing. */
  readonly keepsAsync: boolean;
  /** Whether `this` or `arguments` has occurred in the innermost function that is not an arrow function. */
  usesThis = false;
  readonly #recursion: Recursion;
  #depth = 0;

  constructor(main: Babel.Function | undefined, keepsAsync: boolean, recursion: Recursion) {
    this.main = main;
    this.keepsAsync = keepsAsync;
    this.#recursion = recursion;
  }

  /** Converts a class, declared or not. */
  class(node: Babel.Class): ClassNode {
    return this.#recursion.readClass(this, node);
  }

  /** Converts code that has a `this` of its own, and says whether it uses that. */
  withOwnThis<T>(read: () => T): [node: T, usesThis: boolean] {
    const outer = this.usesThis;
    this.usesThis = false;
    const result: [T, boolean] = [read(), this.usesThis];
    this.usesThis = outer;
    return result;
  }

  /** Converts a block, or a single statement, to a list of statements. */
  body(node: Babel.Statement): Statement[] {
    return this.#recursion.readBody(this, node);
  }

  /**
   * Converts one node with `read`, records its position, and limits the depth so that later passes can recurse freely.
   */
  node<T extends object>(source: Babel.Node, read: () => T, levels = 1): T {
    this.#depth += levels;
    if (this.#depth > MAX_NESTING) {
      const reason = `The code is nested more than ${MAX_NESTING} deep. Move parts into variables or functions.`;
      throw new ExpressionError("too_large", reason, startOf(source));
    }
    const node = read();
    this.#depth -= levels;
    return positionOf(node) ? node : setPosition(node, startOf(source));
  }
}

export const flag = (set: boolean | null | undefined): true | undefined => (set ? true : undefined);

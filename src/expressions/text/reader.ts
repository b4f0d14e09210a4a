import type * as Babel from "@babel/types";
import { ExpressionError } from "../errors.js";
import type { Statement } from "../tree/nodes.js";
import { positionOf, setPosition } from "../tree/positions.js";
import { startOf } from "./syntax.js";
import { TypeReader } from "./type-reader.js";

const MAX_NESTING = 100;

/** The nesting that one link of `a + b + c` or `a.b().c()` counts for. They are deep trees, but look flat in source. */
export const LINK = 0.25;

type BodyReader = (reader: Reader, node: Babel.Statement) => Statement[];

/** Holds the state of converting one source text to a tree: its declared types and the current nesting depth. */
export class Reader {
  readonly types = new TypeReader();
  /** The function to run, whose parameters' types check the input. */
  readonly main: Babel.Function;
  readonly #readBody: BodyReader;
  #depth = 0;

  /** `readBody` is passed in to avoid an import cycle: statements hold expressions, and functions hold statements. */
  constructor(main: Babel.Function, readBody: BodyReader) {
    this.main = main;
    this.#readBody = readBody;
  }

  /** Converts a block, or a single statement, to a list of statements. */
  body(node: Babel.Statement): Statement[] {
    return this.#readBody(this, node);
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

import type * as Babel from "@babel/types";
import { ExpressionError } from "../errors.js";
import type { Statement } from "../tree/nodes.js";
import { positionOf, setPosition } from "../tree/positions.js";
import { startOf } from "./syntax.js";
import { TypeReader } from "./type-reader.js";

const MAX_NESTING = 100;

/** `a + b + c` and `a.b().c()` are deep trees but flat to a reader, so each link counts as a part of a level. */
export const LINK = 0.25;

type BodyReader = (reader: Reader, node: Babel.Statement) => Statement[];

/** What one reading of a source text keeps track of. */
export class Reader {
  readonly types = new TypeReader();
  /** The function to run, whose parameters' types check the input. */
  readonly main: Babel.Function;
  readonly #readBody: BodyReader;
  #depth = 0;

  /** Statements hold expressions and functions hold statements: `readBody` closes that circle. */
  constructor(main: Babel.Function, readBody: BodyReader) {
    this.main = main;
    this.#readBody = readBody;
  }

  body(node: Babel.Statement): Statement[] {
    return this.#readBody(this, node);
  }

  /** Reads one node. Everything after the reader recurses freely, because the depth is bounded here. */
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

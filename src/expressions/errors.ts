export interface Position {
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;
}

/** The kind of an `ExpressionError`. Match on this and not on the message. */
export type ExpressionErrorCode =
  | "syntax_error"
  | "unsupported"
  | "unknown_name"
  | "unknown_member"
  | "type_error"
  | "invalid_tree"
  | "too_large"
  | "not_serializable";

/** Thrown when a tree or its text is invalid. The message says what, where, and what to write instead. */
export class ExpressionError extends Error {
  override readonly name = "ExpressionError";
  readonly code: ExpressionErrorCode;
  /** The message without the position. */
  readonly reason: string;
  /** Set if the tree was read from source text. Counted from 1, as `column` is. */
  readonly line: number | undefined;
  readonly column: number | undefined;

  constructor(code: ExpressionErrorCode, reason: string, at?: Position) {
    super(at ? `Line ${at.line}, column ${at.column}: ${reason}` : reason);
    this.code = code;
    this.reason = reason;
    this.line = at?.line;
    this.column = at?.column;
  }
}

/** Quotes a user's text for a message: escaped, and cut if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

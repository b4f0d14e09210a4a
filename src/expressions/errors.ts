export interface Position {
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;
}

export type ExpressionErrorCode =
  | "syntax_error"
  | "unsupported"
  | "unknown_name"
  | "unknown_member"
  | "type_error"
  | "invalid_tree"
  | "too_large"
  | "not_serializable";

/** Something is wrong with a tree or its text. The message says what, where, and what to write instead. */
export class ExpressionError extends Error {
  override readonly name = "ExpressionError";
  readonly code: ExpressionErrorCode;
  /** The message without the position. */
  readonly reason: string;
  /** Known for whatever was read from source text. */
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

// Converts an offset in a text to a line and a column.

const LF = 10;
const CR = 13;

/** Gives the line and column of an offset. Both count from 1, and lines end with LF, CRLF or a lone CR. */
export function lineOf(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let at = 0; at < offset; at++) {
    const code = text.charCodeAt(at);
    if (code !== LF && (code !== CR || text.charCodeAt(at + 1) === LF)) continue;
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

/** Gives an offset's position for a message, as in "line 3, column 7". */
export function placeOf(text: string, offset: number): string {
  const { line, column } = lineOf(text, offset);
  return `line ${line}, column ${column}`;
}

/** Lines count from 1, and end with LF, CRLF or a lone CR. */
export function lineOf(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let at = 0; at < offset; at++) {
    const character = text[at];
    if (character !== "\n" && (character !== "\r" || text[at + 1] === "\n")) continue;
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

export function placeOf(text: string, offset: number): string {
  const { line, column } = lineOf(text, offset);
  return `line ${line}, column ${column}`;
}

// Prints the commands' output. All of it goes through here, so that no user's text can control the terminal.
import { safe } from "../platform/safe-text.js";

export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${safe(line)}\n`).join(""));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

/** Prints to standard error, for whatever is not the command's result. */
export function warn(line: string): void {
  process.stderr.write(`${safe(line)}\n`);
}

/** Redraws the terminal's current line, and leaves the cursor on it. */
export function showStatus(text: string): void {
  // A line that wrapped could not be cleared.
  process.stdout.write(`\r\x1b[2K${fit(safe(text), process.stdout.columns || 80)}`);
}

export function printTable(rows: (string | number)[][]): void {
  const cells = rows.map((row) => row.map((cell) => safe(String(cell))));
  const widthOf = (column: number): number =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0);
  const widths = cells[0]?.map((_, column) => widthOf(column)) ?? [];
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  for (const row of cells) print(row.map(pad).join("  ").trimEnd());
}

/** Cuts text from `safe` to a number of columns. A character beyond the common alphabets counts as two. */
export function fit(text: string, columns: number): string {
  let used = 0;
  let kept = "";
  for (const character of text) {
    used += /[\0-\u10ff█░]/.test(character) ? 1 : 2;
    if (used >= columns) return `${kept}…`;
    kept += character;
  }
  return kept;
}

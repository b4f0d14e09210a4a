// Finds "did you mean" suggestions for misspelt names.
import { quote } from "./errors.js";

/** Gives the edit distance between two words, where swapping neighbours is one edit. */
function distance(from: string, to: string): number {
  const width = to.length + 1;
  const table: number[] = [];
  const at = (row: number, column: number): number => table[row * width + column] ?? Infinity;
  for (let row = 0; row <= from.length; row++) {
    for (let column = 0; column < width; column++) {
      if (row === 0 || column === 0) {
        table.push(row + column);
        continue;
      }
      const replaced = at(row - 1, column - 1) + (from[row - 1] === to[column - 1] ? 0 : 1);
      const isSwap =
        row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      const swapped = isSwap ? at(row - 2, column - 2) + 1 : Infinity;
      table.push(Math.min(replaced, swapped, at(row - 1, column) + 1, at(row, column - 1) + 1));
    }
  }
  return at(from.length, to.length);
}

/** Gives the known name that `word` is probably a misspelling of, if there is one. */
export function closest(word: string, known: readonly string[]): string | undefined {
  let best: string | undefined;
  let fewest = Math.min(Math.floor(word.length / 3), 3) + 1;
  for (const name of known) {
    if (Math.abs(name.length - word.length) >= fewest) continue;
    const edits = distance(word.toLowerCase(), name.toLowerCase());
    if (edits < fewest) [best, fewest] = [name, edits];
  }
  return best;
}

const MAX_LISTED = 12;

/** Gives the advice for an unknown name: the likely one, or else a list of the known ones. */
export function suggest(word: string, known: readonly string[]): string {
  const likely = closest(word, known);
  if (likely !== undefined) return `did you mean ${quote(likely)}?`;
  if (known.length === 0) return "there are none.";
  return `the known ones are ${known.slice(0, MAX_LISTED).map(quote).join(", ")}${known.length > MAX_LISTED ? "…" : "."}`;
}

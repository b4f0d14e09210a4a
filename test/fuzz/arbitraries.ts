import fc from "fast-check";
import { runCount } from "../support/runs.js";

export const scaled = (count: number) => count * Number(process.env.FUZZ_SCALE ?? 1);

/** `FUZZ_SEED` tries other inputs, and `FUZZ_SCALE` multiplies their number. */
export const runs = (count: number) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: scaled(runCount(count)),
});

/** Text from these pieces comes much nearer to being valid than random text does. */
export const textOf = (pieces: string[], maxLength = 12) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((parts) => parts.join(""));

/** Any UTF-16 units, so also NULs and halves of surrogate pairs. */
export const anyText = fc.oneof(
  fc.string({ unit: "binary" }),
  textOf(["\0", "\t", "\n", "\ud83e", "\udd14", "\\", '"', "u0000", "\u2028", "a", "__proto__"], 4),
);

export const JSON_PIECES = [
  ...'{ } [ ] , : " "a" "a": \\ \\u \\n 00e9 0 1 - + . e E true false null \' / é'.split(" "),
  ...[" ", "\n", "\r", "\t", "\0", "\u00a0", "\ud83e"],
];

export const durationText = textOf(
  "0 1 30 . .5 - + e 999999999 ms s m h d w min P T M S".split(" ").concat(" "),
  6,
);

/** A text with a few pieces put in, cut out or replaced. */
export const damaged = (texts, pieces = JSON_PIECES) =>
  fc
    .tuple(texts, fc.array(fc.tuple(fc.nat(), fc.nat(2), textOf(pieces, 1)), { maxLength: 3 }))
    .map(([text, edits]) =>
      edits.reduce((sum, [place, cut, piece]) => {
        const at = place % (sum.length + 1);
        return sum.slice(0, at) + piece + sum.slice(at + cut);
      }, text),
    );

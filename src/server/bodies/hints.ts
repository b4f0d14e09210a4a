// Suggests the likely cause of a JSON syntax error.

/** The usual ways in which text fails to be JSON, by the text at the error. The first match counts. */
const HINTS: [RegExp, string][] = [
  [/^'/, "JSON takes double quotes, and in Windows' cmd single quotes are part of the argument."],
  [/^[“”‘’]/, "That is a typographic quote; use a straight one."],
  [/^(\/[/*]|#)/, "JSON has no comments."],
  [/^(NaN|-?Infinity|undefined|None)/, "JSON has no such value; write null."],
  [/^(True|False)/, "Write true and false in lower case."],
  [/^\u00a0/, "That is a no-break space; use a plain one."],
];

const WHOLE_BODY_HINTS: [RegExp, string][] = [
  [/^[\w%[\]]+=/, "This looks like a form; send JSON instead."],
  [/^```/, "This is a Markdown code fence; send only what is inside it."],
  [/^--/, "This looks like a multipart upload; send the file itself, as with curl --data-binary @FILE."],
];

/** Gives a sentence on the likely cause of a syntax error at `offset`, if one is known. */
export function hintAt(text: string, offset: number): string | undefined {
  const ahead = text.slice(offset, offset + 64);
  if (
    /^[}\]]/.test(ahead) &&
    text
      .slice(Math.max(offset - 64, 0), offset)
      .trimEnd()
      .endsWith(",")
  )
    return "Remove the comma before it.";
  const hints = offset === 0 ? [...HINTS, ...WHOLE_BODY_HINTS] : HINTS;
  return hints.find(([pattern]) => pattern.test(ahead))?.[1];
}

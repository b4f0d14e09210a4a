// Finds a top-level await in a package's file. Packages are too large to be parsed, so this only follows the brackets.

const TOKEN = new RegExp(
  [
    /\/\/.*|\/\*[\s\S]*?\*\//,
    /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/,
    // A slash begins a regular expression where a value is due.
    /\/(?<=(?:[(,=:[!&|?{;>]|\breturn)\s{0,80}\/)(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//,
    /[()[\]{};,`]|\n(?=\w)|\b(?<![.$#])(?:async|await)(?![\w$]|\s*:)/,
  ]
    .map(({ source }) => source)
    .join("|"),
  "g",
);
/** A template's text, up to its end or its next `${`. */
const TEMPLATE_TEXT = /(?<!\\)(?:\\\\)*(`|\$\{)/g;

/** Whether the module has an `await` outside every async function. A wrong yes costs only some speed. */
export function hasTopLevelAwait(code: string): boolean {
  if (!code.includes("await")) return false;
  const open: string[] = [];
  /** How many brackets were open at the `async` of the outermost function that has not ended. */
  let asyncDepth: number | undefined;
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(code); match; match = TOKEN.exec(code)) {
    const [token] = match;
    if (token === "await" && asyncDepth === undefined) return true;
    if (token === "async") asyncDepth ??= open.length;
    else if (token === "(" || token === "[" || token === "{") open.push(token);
    const closed = token === ")" || token === "]" || token === "}" ? open.pop() : undefined;
    if (token === "`" || closed === "${") {
      TEMPLATE_TEXT.lastIndex = TOKEN.lastIndex;
      const end = TEMPLATE_TEXT.exec(code);
      if (!end) return false;
      TOKEN.lastIndex = TEMPLATE_TEXT.lastIndex;
      if (end[1] === "${") open.push("${");
    }
    const endsFunction =
      closed === "{" || token === ";" || token === "," || (token === "\n" && open.length === 0);
    if (asyncDepth !== undefined && open.length < asyncDepth + (endsFunction ? 1 : 0)) asyncDepth = undefined;
  }
  return false;
}

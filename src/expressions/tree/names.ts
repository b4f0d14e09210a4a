// Validates the names of variables, functions and labels.
import { quote } from "../errors.js";
import { refuse } from "./positions.js";

const RESERVED = new Set(
  `__proto__ arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new null package
  private protected public return static super switch this throw true try typeof var void while with yield`.split(
    /\s+/,
  ),
);

export function isIdentifier(text: string): boolean {
  return /^[\p{ID_Start}$_][\p{ID_Continue}$\u200c\u200d]*$/u.test(text);
}

/** Returns the name, or throws if it is not an identifier or is a reserved word. */
export function validName(name: string, node: object): string {
  if (typeof name === "string" && isIdentifier(name) && !RESERVED.has(name)) return name;
  const advice = "Use letters, digits and _, and no reserved word.";
  return refuse("invalid_tree", `${quote(String(name))} cannot be a name. ${advice}`, node);
}

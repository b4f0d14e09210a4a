// Parses code and walks its tree.
import type { ParserPlugin } from "@babel/parser";
import type { Node, Program } from "@babel/types";
import { babel } from "./libraries.js";

/** Throws a `SyntaxError` with a `loc`. */
export function parse(code: string, plugins: ParserPlugin[] = []): Program {
  return babel().parse(code, {
    sourceType: "unambiguous",
    allowReturnOutsideFunction: true,
    allowUndeclaredExports: true,
    attachComment: false,
    createImportExpressions: true,
    plugins,
  }).program;
}

const FUNCTION = /Function|Method$|^Class(Private)?Property$/;

/** Visits every node, but for names that are no variables, such as the `b` in `a.b`. */
export function walk(node: Node, visit: (node: Node, isTopLevel: boolean) => void, isTopLevel = true): void {
  visit(node, isTopLevel);
  const staysTopLevel = isTopLevel && !FUNCTION.test(node.type);
  for (const key in node) {
    const child = Reflect.get(node, key);
    if (typeof child !== "object" || child === null) continue;
    if ((key === "property" || key === "key") && !Reflect.get(node, "computed")) continue;
    if (!Array.isArray(child)) {
      if (child.type) walk(child, visit, staysTopLevel);
    } else for (const each of child) if (each?.type) walk(each, visit, staysTopLevel);
  }
}

/** Replaces `start` to `end` of some code. It adds no line, so that the source map stays true. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

export function replace(node: Node, text: string): Edit {
  return { start: node.start ?? 0, end: node.end ?? 0, text };
}

export function applyEdits(code: string, edits: Edit[]): string {
  let [result, position] = ["", 0];
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    // One that lies within an earlier one has nothing left to change.
    if (start < position) continue;
    result += code.slice(position, start) + text;
    position = end;
  }
  return result + code.slice(position);
}

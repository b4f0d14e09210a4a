import { ExpressionError } from "../errors.js";
import { treeSchema } from "../tree/schema.js";
import { print } from "./print.js";

/**
 * Validates a tree given as JSON, and prints it as source text. That text is then parsed like any other, so JSON
 * follows the same rules as text, and its errors have a line to point at.
 */
export function sourceOfJson(json: unknown): string {
  try {
    const parsed = treeSchema.safeParse(typeof json === "string" ? JSON.parse(json) : json);
    if (parsed.success) return print(parsed.data);
    const problems = parsed.error.issues.slice(0, 3).map(({ path, message }) => {
      return `${path.join(".") || "the root"}: ${message}`;
    });
    throw new ExpressionError(
      "invalid_tree",
      `This is not the JSON of a function. At ${problems.join("; at ")}`,
    );
  } catch (error) {
    if (error instanceof SyntaxError)
      throw new ExpressionError("invalid_tree", `This is not JSON: ${error.message}`);
    if (!(error instanceof RangeError)) throw error;
    throw new ExpressionError("too_large", "The tree is nested too deeply. Move parts into variables.");
  }
}

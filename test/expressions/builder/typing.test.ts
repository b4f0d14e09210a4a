import { execFileSync } from "node:child_process";
import { describe, expect, it } from "vitest";

describe("a built function", () => {
  it("has the TypeScript type that its calls spell out", () => {
    const options = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node".split(
      " ",
    );
    const output = execFileSync("node_modules/.bin/tsc", [
      ...options,
      "test/expressions/builder/typed-use.ts",
    ]);
    expect(String(output)).toBe("");
  });
});

import { expect, test } from "vitest";
import { Catalog } from "#src/loader/catalog.js";
import { readSignature } from "#src/programs/signature.js";

function catalogOf(source) {
  const catalog = new Catalog();
  const program = { name: "p", version: 1, source, services: {} };
  catalog.programs.update({ kind: "programs", current: [program], retired: [], isWhole: true });
  return { catalog, program };
}

test("a program's input schema is known without compiling it", () => {
  // Only the compiler would find that this name is not declared.
  const { catalog } = catalogOf("(n: int) => undeclared");
  expect(catalog.latest("p").input.safeParse({ n: "x" }).success).toBe(false);
  expect(catalog.get("p", -1).input).toBeUndefined();
});

test("a long program needs a parse until it is given its own version's signature", () => {
  const { catalog, program } = catalogOf("(n: int) => n".padEnd(20_000));
  const signature = structuredClone(readSignature(program.source));
  catalog.programs.setSignature({ ...program, version: 2 }, signature);
  expect(catalog.needsLongParse(["p", "unknown"])).toBe(true);
  catalog.programs.setSignature(program, signature);
  expect(catalog.needsLongParse(["p", "unknown"])).toBe(false);
});

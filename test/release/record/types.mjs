// Writes a module that compiles only while every exported type is there, with its public members.
import { createRequire } from "node:module";
import { join } from "node:path";
import { API, ModifierFlags, SymbolFlags } from "typescript/sync";
import { entryPoints } from "../surface.mjs";

const union = (names) => names.map((name) => JSON.stringify(name)).join(" | ");

function checkOf(checker, name, symbol) {
  const parameters = symbol.declarations[0].resolve().typeParameters ?? [];
  const needed = parameters.filter((parameter) => !parameter.defaultType).map(() => "never");
  const reference = needed.length > 0 ? `${name}<${needed.join()}>` : name;
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const literals = type.isUnionType() ? type.getTypes().filter((part) => part.isStringLiteralType()) : [];
  if (literals.length > 0) return `Has<${reference}, ${union(literals.map(({ value }) => value))}>`;

  const isOwnAndPublic = (declaration) =>
    !declaration.path.includes("node_modules") &&
    !(declaration.resolve().modifierFlags & ModifierFlags.NonPublicAccessibilityModifier);
  const members = checker
    .getPropertiesOfType(type)
    .filter((member) => !/^(#|__)/.test(member.name) && member.declarations.every(isOwnAndPublic))
    .map((member) => member.name);
  return members.length > 0 ? `Pick<${reference}, ${union(members)}>` : reference;
}

export function describeTypes(checkout) {
  const { resolve } = createRequire(join(checkout, "package.json"));
  const files = new Map(entryPoints(checkout).map((entry) => [entry, resolve(entry).replace(/js$/, "d.ts")]));
  const api = new API({ cwd: checkout });
  const program = api.createProgram([...files.values()], { strict: true, types: ["node"] });
  const { checker } = program.getProject();
  const imports = [];
  const lists = [];
  for (const [entry, file] of files) {
    const space = entry.split("/").at(-1);
    const checks = checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((symbol) => [
        symbol.name,
        symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
      ])
      .map(([name, symbol]) =>
        symbol.flags & SymbolFlags.Type
          ? checkOf(checker, `${space}.${name}`, symbol)
          : `typeof ${space}.${name}`,
      );
    imports.push(`import type * as ${space} from "${entry}";`);
    lists.push(`export type Of${space[0].toUpperCase()}${space.slice(1)} = [${checks.join()}];`);
  }
  api.close();
  return [imports.join("\n"), "type Has<All, Some extends All> = Some;", ...lists].join("\n\n");
}

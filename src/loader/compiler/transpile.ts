// Strips types, and lowers what Node cannot run: JSX, decorators and `using`.
import type { ParserPlugin } from "@babel/parser";
import type { JscConfig, ModuleConfig, ReactConfig } from "@swc/core";
import { messageOf } from "../../model/errors.js";
import { swc } from "./libraries.js";
import { isTypeScript, type Tsconfig } from "./settings.js";
import { parse, walk } from "./syntax.js";

export interface Code {
  code: string;
  map?: string;
}

/** A syntax error in a project's file. */
export class SourceError extends Error {
  /** `line:column` */
  readonly place: string;

  constructor(message: string, place: string) {
    super(message);
    this.place = place;
  }
}

const COMMON_JS = { type: "commonjs", ignoreDynamic: true, preserveImportMeta: true } as ModuleConfig;

export function parseSource(file: string, source: string): ReturnType<typeof parse> {
  const plugins: ParserPlugin[] = ["decorators-legacy", "decoratorAutoAccessors", "deprecatedImportAssert"];
  if (isTypeScript(file)) plugins.push("typescript");
  if (!file.endsWith("ts")) plugins.push("jsx");
  return parse(source, plugins);
}

/** A quick test, which passes over comments and the names of packages. */
export function mayHaveDecorators(source: string): boolean {
  return source.includes("@") && /^(?!\s*(\*|\/[/*]))(.*[\s(,{;])?@[\w$(]/m.test(source);
}

/** Says which decorators the file has, if any. Only legacy ones can be put on a parameter. */
export function findDecorators(file: string, source: string): "parameter" | "other" | undefined {
  if (!mayHaveDecorators(source)) return undefined;
  let found: "parameter" | "other" | undefined;
  try {
    walk(parseSource(file, source), (node) => {
      if (node.type === "Decorator") found ??= "other";
      for (const parameter of "params" in node ? node.params : [])
        walk(parameter, ({ type }) => {
          if (type === "Decorator") found = "parameter";
        });
    });
  } catch {
    // The syntax of standard decorators, or an error that the compiler will report.
    return "other";
  }
  return found;
}

function jsxOptions({
  jsx,
  jsxFactory,
  jsxFragmentFactory,
  jsxImportSource,
}: Tsconfig["options"]): ReactConfig {
  const runtime = jsx === "react" ? "classic" : "automatic";
  const named = { pragma: jsxFactory, pragmaFrag: jsxFragmentFactory };
  return {
    runtime,
    throwIfNamespace: false,
    ...(jsx === "react" ? named : { importSource: jsxImportSource }),
  };
}

function compilerOptions(file: string, options: Tsconfig["options"], isLegacy: boolean): JscConfig {
  const hasOldTarget = /^es(3|5|6|201\d|202[01])$/i.test(options.target ?? "");
  return {
    parser: isTypeScript(file)
      ? { syntax: "typescript", tsx: file.endsWith("x"), decorators: true }
      : {
          syntax: "ecmascript",
          jsx: true,
          decorators: true,
          decoratorsBeforeExport: true,
          autoAccessors: true,
          explicitResourceManagement: true,
        },
    transform: {
      ...(isLegacy
        ? { legacyDecorator: true, decoratorMetadata: options.emitDecoratorMetadata !== false }
        : { decoratorVersion: "2022-03" }),
      useDefineForClassFields: options.useDefineForClassFields ?? !(hasOldTarget && isTypeScript(file)),
      verbatimModuleSyntax: options.verbatimModuleSyntax ?? false,
      react: jsxOptions(options),
    },
  };
}

function run(file: string, { code, map }: Code, jsc: JscConfig, module: ModuleConfig): Code {
  return swc().transformSync(code, {
    filename: file,
    swcrc: false,
    configFile: false,
    isModule: "unknown",
    sourceMaps: true,
    inputSourceMap: map ?? false,
    inlineSourcesContent: false,
    jsc: { target: "es2022", keepClassNames: true, ...jsc },
    module,
  });
}

/** swc gives an error as a drawing, and without its column. Babel's parser gives the place. */
function explain(file: string, source: string, error: unknown): SourceError {
  try {
    parseSource(file, source);
  } catch (found) {
    const { line, column } = Reflect.get(Object(found), "loc") ?? {};
    if (line) return new SourceError(messageOf(found).replace(/ \(\d+:\d+\)$/, ""), `${line}:${column + 1}`);
  }
  const text = messageOf(error);
  const reason = /^\W*(?:x )?(.+)/.exec(text)?.[1] ?? text;
  return new SourceError(reason, /:(\d+:\d+)\]/.exec(text)?.[1] ?? "1:1");
}

/** Gives JavaScript whose imports and exports are as they were. Throws a `SourceError`. */
export function transpile(file: string, code: string, options: Tsconfig["options"], isLegacy: boolean): Code {
  const jsc = compilerOptions(file, options, isLegacy);
  try {
    return run(file, { code }, jsc, { type: "nodenext" });
  } catch (error) {
    try {
      // `export =` has no other form.
      return run(file, { code }, jsc, COMMON_JS);
    } catch {
      throw explain(file, code, error);
    }
  }
}

/** Turns an ES module's JavaScript into CommonJS. */
export function toCommonJs(file: string, module: Code): Code {
  return run(file, module, { parser: { syntax: "ecmascript" } }, COMMON_JS);
}

// The compiler's libraries. Most threads compile nothing, so each is loaded at its first use. That may be within a
// `require`, which cannot wait for an `import()`.
import { lazyLibrary } from "../../platform/lazy-library.js";

export const swc = lazyLibrary<typeof import("@swc/core")>("@swc/core");
export const babel = lazyLibrary<typeof import("@babel/parser")>("@babel/parser");
export const oxc = lazyLibrary<typeof import("oxc-resolver")>("oxc-resolver");
export const tsconfigs = lazyLibrary<typeof import("get-tsconfig")>("get-tsconfig");
export const esmLexer = lazyLibrary<typeof import("es-module-lexer")>("es-module-lexer");
export const cjsLexer = lazyLibrary<typeof import("cjs-module-lexer")>("cjs-module-lexer");

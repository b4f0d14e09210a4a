// The compiler's libraries. Most threads compile nothing, so each is loaded at its first use. That may be within a
// `require`, which cannot wait for an `import()`.
import { createRequire } from "node:module";

function lazily<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= load();
    return library;
  };
}

export const swc = lazily<typeof import("@swc/core")>(() => createRequire(import.meta.url)("@swc/core"));
export const babel = lazily<typeof import("@babel/parser")>(() =>
  createRequire(import.meta.url)("@babel/parser"),
);
export const oxc = lazily<typeof import("oxc-resolver")>(() =>
  createRequire(import.meta.url)("oxc-resolver"),
);
export const tsconfigs = lazily<typeof import("get-tsconfig")>(() =>
  createRequire(import.meta.url)("get-tsconfig"),
);
export const esmLexer = lazily<typeof import("es-module-lexer")>(() =>
  createRequire(import.meta.url)("es-module-lexer"),
);
export const cjsLexer = lazily<typeof import("cjs-module-lexer")>(() =>
  createRequire(import.meta.url)("cjs-module-lexer"),
);

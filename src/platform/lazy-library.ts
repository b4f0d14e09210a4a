import { createRequire } from "node:module";

/**
 * Gives a function that requires a CommonJS library at its first call. Each thread loads its own copy of a library, so
 * one that does not use it should not import it. An `import` is also slower: Node scans the file for its exports.
 */
export function lazyLibrary<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= createRequire(import.meta.url)(name) as Library;
    return library;
  };
}

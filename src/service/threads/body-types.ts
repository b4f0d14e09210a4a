import type { Catalog } from "../../loader/catalog.js";
import type { SubmittableType, SubmittableTypes } from "../../model/submission.js";
import { inputOfSignature, readSignature, rulesOfSignature } from "../../programs/signature.js";
import type { BodyThreadData, FoundTypes, TypeSource } from "./body-messages.js";

/** Imports the job modules. Gives nothing if they do not load on this thread. */
async function importModules({ modules }: BodyThreadData): Promise<Catalog | undefined> {
  const { joinModules } = await import("../../loader/modules.js");
  const { loadCatalog } = await import("../../loader/load-catalog.js");
  // All of them, since a schema may rely on what another module sets up.
  return loadCatalog(joinModules(modules)).catch(() => undefined);
}

/** The job types that the body thread has loaded. It imports the job modules once it needs an input schema in one. */
export class BodyThreadTypes {
  readonly #data: BodyThreadData;
  readonly #types = new Map<string, SubmittableType>();
  #catalog: Promise<Catalog | undefined> | undefined;

  constructor(data: BodyThreadData) {
    this.#data = data;
  }

  /** Loads the types that the HTTP thread has found, and gives just those. Gives nothing if one cannot be had here. */
  async load({ types, names }: FoundTypes): Promise<SubmittableTypes | undefined> {
    const found = new Map<string, SubmittableType>();
    for (const source of types) {
      const known = this.#types.get(source.name);
      const type = known?.version === source.version ? known : await this.#typeOf(source);
      if (!type) return undefined;
      this.#types.set(source.name, type);
      found.set(source.name, type);
    }
    return { latest: (name) => found.get(name), names: () => names };
  }

  async #typeOf({ name, version, file, program }: TypeSource): Promise<SubmittableType | undefined> {
    if (program) {
      const signature = readSignature(program.source);
      return { name, version, ...rulesOfSignature(program, signature), input: inputOfSignature(signature) };
    }
    if (file === undefined) return { name, version, input: undefined };
    this.#catalog ??= importModules(this.#data);
    return (await this.#catalog)?.get(name, version);
  }
}

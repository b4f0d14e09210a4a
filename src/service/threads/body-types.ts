import type { Catalog } from "../../loader/catalog.js";
import { quote, StepwellError } from "../../model/errors.js";
import type { SubmittableType, SubmittableTypes } from "../../model/submission.js";
import { inputOfSignature, readSignature } from "../../programs/signature.js";
import type { FoundTypes, TypeSource } from "./body-messages.js";

/** The job types that the body thread has loaded. It imports the job modules once it needs an input schema in one. */
export class BodyThreadTypes {
  readonly #modules = new Map<string, Catalog>();
  readonly #types = new Map<string, SubmittableType>();
  readonly #unimported: string[];

  constructor(modules: readonly string[]) {
    this.#unimported = [...modules];
  }

  /** Loads the types that the HTTP thread has found, and gives just those. */
  async load({ types, names }: FoundTypes): Promise<SubmittableTypes> {
    const found = new Map<string, SubmittableType>();
    for (const source of types) {
      const { name, version } = source;
      let type = this.#types.get(name);
      if (type?.version !== version) type = { name, version, input: await this.#inputOf(source) };
      this.#types.set(name, type);
      found.set(name, type);
    }
    return { latest: (name) => found.get(name), names: () => names };
  }

  async #inputOf({ name, version, file, program }: TypeSource): Promise<SubmittableType["input"]> {
    if (program) return inputOfSignature(readSignature(program.source));
    if (file === undefined) return undefined;
    const { loadCatalog } = await import("../../loader/modules.js");
    // All of them, since a schema may rely on what another module sets up. One that fails now fails only its own types.
    for (const each of this.#unimported.splice(0)) await loadCatalog([each]).catch(() => {});
    const unloadable = (reason: string): StepwellError =>
      new StepwellError("unavailable", `A large input for ${quote(name)} cannot be checked. ${reason}`);
    const catalog: Catalog =
      this.#modules.get(file) ??
      (await loadCatalog([file]).catch((error: Error): never => {
        throw unloadable(error.message);
      }));
    this.#modules.set(file, catalog);
    const type = catalog.get(name, version);
    if (!type) throw unloadable("Its job module has changed since the service started; restart the service.");
    return type.input;
  }
}

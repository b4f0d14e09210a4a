// Collects what job modules export.
import { messageOf, quote, StepwellError } from "../model/errors.js";
import { Services } from "../programs/services.js";
import { type JobType, toJobType } from "../runner/job-type.js";
import { Catalog } from "./catalog.js";
import { importModule } from "./modules.js";

function isDefinition(value: unknown): value is { name: unknown } {
  const hasFields = typeof value === "function" || (typeof value === "object" && value !== null);
  return hasFields && "name" in value && "run" in value;
}

function definitionsOf(exports: object): { name: unknown }[] {
  // A CommonJS module may be a definition itself.
  return isDefinition(exports) && !("default" in exports)
    ? [{ ...exports }]
    : Object.values(exports).filter(isDefinition);
}

/** Imports the modules and collects their job types and services. Throws `invalid_module` if one is invalid. */
export async function loadCatalog(
  files: readonly string[],
  allowHosts: readonly string[] = [],
): Promise<Catalog> {
  // One definition may be exported under several names, or by several modules.
  const types = new Map<unknown, JobType>();
  const services = new Services(allowHosts);
  for (const file of files) {
    const exports = await importModule(file);
    // What a CommonJS module assigns to `module.exports` may arrive as the default export.
    const offered = Reflect.get(exports, "services") ?? Reflect.get(exports, "default")?.services;
    if (offered !== undefined) services.add(offered, file);
    for (const definition of definitionsOf(exports)) {
      try {
        if (!types.has(definition)) types.set(definition, toJobType(definition, file));
      } catch (error) {
        const type = `job type ${quote(String(definition.name))} in ${file}`;
        throw new StepwellError("invalid_module", `Cannot load the ${type}: ${messageOf(error)}`);
      }
    }
  }
  return new Catalog(types.values(), services);
}

// Collects what job modules export.
import { messageOf, quote, StepwellError } from "../model/errors.js";
import { suggest } from "../model/suggest.js";
import { Services } from "../programs/services.js";
import { type JobType, toJobType } from "../runner/job-type.js";
import { isSetup, type Setup, toSetup } from "../runner/setup.js";
import { Catalog } from "./catalog.js";
import { type Importer, importModule } from "./modules.js";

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

/** Gives the set-ups among a module's exports. What a CommonJS module exports may arrive as the default export. */
function setupsOf(exports: object): unknown[] {
  const inner: unknown = Reflect.get(exports, "default");
  // By descriptor, so that no getter of the application's runs.
  const nested = Object.values<PropertyDescriptor>(Object.getOwnPropertyDescriptors(Object(inner)));
  return [exports, ...Object.values(exports), ...nested.map(({ value }) => value)].filter(isSetup);
}

/** Validates the one set-up, if there is one. `found` has the first module that exports each. */
function onlySetup(found: ReadonlyMap<unknown, string>): Setup | undefined {
  const [first, second] = found;
  if (!first) return undefined;
  if (second) {
    const message = `A service has one set-up, but there is one in ${first[1]} and another in ${second[1]}. Merge them.`;
    throw new StepwellError("invalid_module", message);
  }
  try {
    return toSetup(...first);
  } catch (error) {
    throw new StepwellError("invalid_module", `Cannot load the set-up in ${first[1]}: ${messageOf(error)}`);
  }
}

/** Throws unless the set-up's `onJobFailed` is a type in the catalog, which must be that of all the modules. */
export function checkFailureHook(catalog: Catalog): void {
  const { setup, onJobFailed } = catalog;
  if (onJobFailed === undefined || catalog.isCode(onJobFailed)) return;
  const problem = `no job module has the type ${quote(onJobFailed)}; ${suggest(onJobFailed, catalog.names())}`;
  throw new StepwellError(
    "invalid_module",
    `Cannot load the set-up in ${setup?.file}: \`onJobFailed\`: ${problem}`,
  );
}

/** Imports the modules and collects their job types, services and set-up. Throws `invalid_module` if one is invalid. */
export async function loadCatalog(
  files: readonly string[],
  allowHosts: readonly string[] = [],
  importFile: Importer = importModule,
): Promise<Catalog> {
  // One definition may be exported under several names, or by several modules.
  const types = new Map<unknown, JobType>();
  const setups = new Map<unknown, string>();
  const services = new Services(allowHosts);
  for (const file of files) {
    const exports = await importFile(file);
    // What a CommonJS module assigns to `module.exports` may arrive as the default export.
    const offered = Reflect.get(exports, "services") ?? Reflect.get(exports, "default")?.services;
    if (offered !== undefined) services.add(offered, file);
    for (const setup of setupsOf(exports)) setups.set(setup, setups.get(setup) ?? file);
    for (const definition of definitionsOf(exports)) {
      try {
        if (!types.has(definition)) types.set(definition, toJobType(definition, file));
      } catch (error) {
        const type = `job type ${quote(String(definition.name))} in ${file}`;
        throw new StepwellError("invalid_module", `Cannot load the ${type}: ${messageOf(error)}`);
      }
    }
  }
  return new Catalog(types.values(), services, onlySetup(setups));
}

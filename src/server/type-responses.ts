import { type Rate, typeNotFound } from "../model/job-type.js";
import { jsonSchemaOf } from "../model/schema.js";
import type { JobTypeInfo } from "../model/wire.js";
import type { Core } from "./routing.js";

const rateOf = (rate: Rate | undefined): JobTypeInfo["limits"]["rateLimit"] =>
  rate ? { limit: rate.limit, per: rate.perMs } : null;

/** Gives job types as clients see them, and compiles none. One that is gone by then is left out. */
export async function describeTypes(core: Core, names: string[]): Promise<JobTypeInfo[]> {
  await core.bodyThread.readSignatures(names);
  return names.flatMap((name) => describe(core, name) ?? []);
}

/** Gives one job type as clients see it. Throws if there is none of this name. */
export async function describeType(core: Core, name: string): Promise<JobTypeInfo> {
  const [type] = await describeTypes(core, [name]);
  if (!type) throw typeNotFound(name, core.catalog.names());
  return type;
}

function describe({ catalog, types }: Core, name: string): JobTypeInfo | undefined {
  const code = catalog.versions(name).at(-1);
  const program = code ? undefined : catalog.programs.current(name);
  const version = code?.version ?? program?.version;
  if (version === undefined) return undefined;
  const { description = null, timeoutMs = null, limits = {} } = code ?? catalog.programs.latest(name) ?? {};
  const input = code ? code.input && jsonSchemaOf(code.input) : catalog.programs.signature(name)?.jsonSchema;
  return {
    name,
    description,
    version,
    versions: code
      ? catalog.versions(name).map((each) => each.version)
      : Array.from({ length: version }, (_, index) => index + 1),
    input: input ?? null,
    signals:
      code?.signals &&
      Object.fromEntries(Array.from(code.signals, ([signal, schema]) => [signal, jsonSchemaOf(schema)])),
    paused: types.get(name)?.paused ?? false,
    limits: {
      timeout: timeoutMs,
      concurrency: limits.concurrency ?? null,
      concurrencyPerKey: limits.concurrencyPerKey ?? null,
      rateLimit: rateOf(limits.rateLimit),
      rateLimitPerKey: rateOf(limits.rateLimitPerKey),
    },
    source: program?.source ?? null,
  };
}

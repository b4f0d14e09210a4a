import { z } from "zod";
import { type Rate, typeNotFound } from "../model/job-type.js";
import { plainVersion } from "../model/program.js";
import type { JobTypeInfo } from "../model/wire.js";
import type { Core } from "./routing.js";

const rateOf = (rate: Rate | undefined): JobTypeInfo["limits"]["rateLimit"] =>
  rate ? { limit: rate.limit, per: rate.perMs } : null;

/** Gives a job type as clients see it. Throws if there is none of this name. */
export function describeType({ catalog, types }: Core, name: string): JobTypeInfo {
  const type = catalog.latest(name);
  if (!type) throw typeNotFound(name, catalog.names());
  const { limits } = type;
  const version = plainVersion(type.version);
  const isCode = catalog.isCode(name);
  return {
    name,
    description: type.description ?? null,
    version,
    versions: isCode
      ? catalog.versions(name).map((each) => each.version)
      : Array.from({ length: version }, (_, index) => index + 1),
    input: type.input ? z.toJSONSchema(type.input, { io: "input", unrepresentable: "any" }) : null,
    paused: types.get(name)?.paused ?? false,
    limits: {
      timeout: type.timeoutMs ?? null,
      concurrency: limits.concurrency ?? null,
      concurrencyPerKey: limits.concurrencyPerKey ?? null,
      rateLimit: rateOf(limits.rateLimit),
      rateLimitPerKey: rateOf(limits.rateLimitPerKey),
    },
    source: isCode ? null : catalog.programs.source(name),
  };
}

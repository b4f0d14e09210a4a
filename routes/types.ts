import { z } from "zod";
import { type Rate, typeNotFound } from "../src/model/job-type.js";
import { plainVersion } from "../src/model/program.js";
import type { App, Core } from "../src/server/routing.js";

const typeParams = z.object({ name: z.string() });

const rateOf = (rate: Rate | undefined): object | null =>
  rate ? { limit: rate.limit, per: rate.perMs } : null;

function describeType({ catalog, types }: Core, name: string): object {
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

export async function typeRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.get("/types", () => ({ types: core.catalog.names().map((name) => describeType(core, name)) }));

  app.get("/types/:name", { schema: { params: typeParams } }, ({ params }) =>
    describeType(core, params.name),
  );

  for (const verb of ["pause", "resume"] as const) {
    app.post(`/types/:name/${verb}`, { schema: { params: typeParams } }, async ({ params: { name } }) => {
      const type = describeType(core, name);
      const paused = verb === "pause";
      await core.engine.request("pauseType", { name, paused });
      return { ...type, paused };
    });
  }
}

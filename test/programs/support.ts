import { Catalog } from "#src/loader/catalog.js";
import { withDeclarations } from "#src/programs/declarations.js";
import { Services } from "#src/programs/services.js";
import { toJobType } from "#src/runner/job-type.js";
import { startWorld } from "../support/world.js";

/** A world that takes programs. `world.services` is what its job module exports from the next restart on. */
export async function programWorld({ services = {}, allowHosts = [], definitions = [] } = {}) {
  const world = Object.assign(await startWorld(definitions), {
    services,
    loadCatalog() {
      const loaded = new Services(allowHosts);
      loaded.add(world.services, "services.ts");
      return new Catalog(
        world.definitions.map((definition) => toJobType(definition)),
        loaded,
      );
    },
    put: (name, source) =>
      world.request("putProgram", {
        name,
        ...withDeclarations(name, world.node.catalog.programs.check({ source })),
      }),
    retire: (name) => world.request("retireProgram", { name }),
  });
  await world.restart();
  return world;
}

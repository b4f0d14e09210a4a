import { Services } from "#src/runner/programs/services.js";
import { Catalog } from "#src/runner/types/catalog.js";
import { toJobType } from "#src/runner/types/job-type.js";
import { startWorld } from "../../support/world.js";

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
      world.ask("putProgram", { name, ...world.node.catalog.programs.check({ source }) }),
    retire: (name) => world.ask("retireProgram", { name }),
  });
  await world.restart();
  return world;
}

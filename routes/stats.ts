import type { App, Core } from "../src/server/routing.js";

export async function statsRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.get("/stats", () => core.stats.read());
  app.get("/stats/history", () => ({ samples: core.stats.history() }));
}

import { formatMetrics } from "../src/server/metrics.js";
import type { App, Core } from "../src/server/routing.js";

export async function statsRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.get("/stats", () => core.stats.read());
  app.get("/stats/history", () => ({ samples: core.stats.history() }));
  app.get("/metrics", async (_request, reply) => {
    const text = formatMetrics(await core.stats.read());
    return reply.type("text/plain; version=0.0.4; charset=utf-8").send(text);
  });
}

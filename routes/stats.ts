// The service's figures, as JSON and for Prometheus.
import { z } from "zod";
import { formatMetrics } from "../src/server/metrics.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";

export async function statsRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/stats",
    config: {
      operation: {
        id: "getStats",
        tag: "Service",
        summary: "The service's figures",
        responses: { 200: ["Now.", responses.stats] },
      },
    },
    handler: () => core.stats.read(),
  });

  app.route({
    method: "GET",
    url: "/stats/history",
    config: {
      operation: {
        id: "getStatsHistory",
        tag: "Service",
        summary: "A sample for each of the last seconds",
        responses: { 200: ["Oldest first.", responses.statsHistory] },
      },
    },
    handler: () => ({ samples: core.stats.history() }),
  });

  app.route({
    method: "GET",
    url: "/metrics",
    config: {
      operation: {
        id: "getMetrics",
        tag: "Service",
        summary: "The same figures for Prometheus",
        responses: { 200: ["Its text format.", { "text/plain": z.string() }] },
      },
    },
    handler: async (_request, reply) => {
      const text = formatMetrics(await core.stats.read());
      return reply.type("text/plain; version=0.0.4; charset=utf-8").send(text);
    },
  });
}

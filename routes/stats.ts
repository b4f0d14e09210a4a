// The service's figures, as JSON and for Prometheus.
import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { invalidFields } from "../src/model/errors.js";
import { KEYFRAME_MS, rangeOf, toSamples } from "../src/model/history.js";
import { fixTime, timeSchema } from "../src/model/job-selection.js";
import type { StatsHistory } from "../src/model/stats.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";

const DEFAULT_RANGE_MS = 3_600_000;

// Not strict, since the route has always ignored other parameters.
const historyQuery = z.object({
  from: timeSchema
    .optional()
    .describe("An instant, or a duration before now. The default is an hour before `to`."),
  to: timeSchema.optional().describe("Likewise. The default is now."),
  type: nameSchema.optional().describe("Only the jobs of this type."),
});

const history = z.object({
  periodMs: z.int().optional().describe("The length of each stored sample."),
  samples: z.array(
    responses.statsHistory.shape.samples.element.extend({
      cancelled: z.int().min(0).optional().describe("Only in a stored sample."),
    }),
  ),
});

async function storedHistory({ reader }: Core, query: z.output<typeof historyQuery>): Promise<StatsHistory> {
  const now = Date.now();
  const to = query.to ? fixTime(query.to, now) : now;
  const from = query.from ? fixTime(query.from, now) : to - DEFAULT_RANGE_MS;
  if (to < from) throw invalidFields([{ path: "from", message: "must not be after `to`" }]);
  const range = rangeOf(from, to, now);
  const rows = await reader.history({ ...range, from: range.from - KEYFRAME_MS, type: query.type });
  return { periodMs: range.periodMs, samples: toSamples(rows, range) };
}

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
    schema: { querystring: historyQuery },
    config: {
      operation: {
        id: "getStatsHistory",
        tag: "Service",
        summary: "Samples for charts",
        description:
          "With no parameter, one for each of this node's last seconds. With any, samples of a minute or more for the whole service, which reach back 30 days.",
        responses: { 200: ["Oldest first.", history] },
      },
    },
    handler: ({ query }) =>
      (query.from ?? query.to ?? query.type) ? storedHistory(core, query) : { samples: core.stats.history() },
  });

  app.route({
    method: "GET",
    url: "/metrics",
    config: {
      operation: {
        id: "getMetrics",
        tag: "Service",
        summary: "These figures and more, for Prometheus",
        responses: { 200: ["Its text format.", { "text/plain": z.string() }] },
      },
    },
    handler: async (_request, reply) => {
      const text = await core.metrics.text();
      return reply.type("text/plain; version=0.0.4; charset=utf-8").send(text);
    },
  });
}

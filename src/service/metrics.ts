import type { FastifyInstance } from "fastify";
import type { StepLimit } from "../model/step-limits.js";
import { BucketHistogram } from "../platform/bucket-histogram.js";
import { sampleLoopLag } from "../platform/loop-lag.js";
import { formatFigures, type RequestDurations } from "../server/metric-figures.js";
import { formatMetrics } from "../server/metrics.js";
import type { StatsSource } from "../server/routing.js";
import type { StoreReader } from "../store/reader.js";
import type { CoroutineThreads } from "./threads/coroutine-threads.js";
import type { EngineThread } from "./threads/engine-thread.js";
import type { SpanSender } from "./tracing/span-sender.js";

interface Sources {
  stats: StatsSource;
  engine: EngineThread;
  threads: CoroutineThreads;
  reader: StoreReader;
  spans: SpanSender | undefined;
  /** Gives the limits on steps that the set-up declares. */
  limits(): Record<string, StepLimit> | undefined;
}

/** Gathers the figures of `/metrics`: those of `/stats`, and those that only a scrape is worth reading the store for. */
export class MetricsCollector {
  readonly #sources: Sources;
  readonly #lag = new BucketHistogram();
  /** By the route's pattern, never by a request's own path, so that no client can add to them. */
  readonly #requests = new Map<string, RequestDurations[]>();
  readonly close = sampleLoopLag(this.#lag);

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** Times the requests to the routes that are registered on `app` from now on. */
  timeRequests(app: FastifyInstance): void {
    app.addHook("onResponse", ({ method, routeOptions }, { statusCode, elapsedTime }, done) => {
      this.#histogramOf(routeOptions.url ?? "(none)", method, statusCode).record(elapsedTime);
      done();
    });
  }

  /** Gives the body of `/metrics`. */
  async text(): Promise<string> {
    const { engine, threads, reader, spans } = this.#sources;
    const now = Date.now();
    const [stats, backlog, tickets, overrides] = await Promise.all([
      this.#sources.stats.read(),
      reader.backlog(),
      reader.tickets(now),
      reader.records("limit"),
    ]);
    const more = formatFigures(stats, {
      now,
      backlog,
      tickets,
      limits: new Map([
        ...Object.entries(this.#sources.limits() ?? {}),
        ...overrides.map(({ name, value }): [string, StepLimit] => [name, JSON.parse(value)]),
      ]),
      types: engine.typeDurations,
      requests: [...this.#requests.values()].flat(),
      lag: { http: [this.#lag], engine: [engine.lag], coroutine: threads.lags },
      spans: spans?.counts ?? { exported: 0, dropped: 0 },
    });
    return formatMetrics(stats) + more;
  }

  #histogramOf(route: string, method: string, status: number): BucketHistogram {
    const known = this.#requests.get(route) ?? [];
    const found = known.find((each) => each.status === status && each.method === method);
    if (found) return found.histogram;
    const histogram = new BucketHistogram();
    this.#requests.set(route, [...known, { method, route, status, histogram }]);
    return histogram;
  }
}

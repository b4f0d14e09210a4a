import { AsyncLockFreeList, LockFreeQueue } from "../concurrency/index.js";
import { JOB_STATES } from "../model/job.js";
import {
  COUNTER_NAMES,
  ENGINE_DURATION_NAMES,
  type NodeStats,
  type Stats,
  type StatsSample,
} from "../model/stats.js";
import { formatInstant } from "../model/time.js";
import { type DurationSummary, Histogram } from "../platform/histogram.js";
import { recordOf } from "../platform/record-of.js";
import type { StatsSource } from "../server/routing.js";
import type { Hub } from "../server/watch/hub.js";
import type { LiveNode } from "../store/cluster.js";
import type { StoreReader } from "../store/reader.js";
import type { JobCount } from "../store/store.js";
import type { CoroutineThreads } from "./threads/coroutine-threads.js";
import type { EngineThread } from "./threads/engine-thread.js";
import type { ChannelHandle } from "./threads/queue-channel.js";
import type { Timers } from "./timers.js";

const SAMPLES_KEPT = 120;
const SAMPLES_BYTES = 64 * 1024;

interface Sources {
  engine: EngineThread;
  threads: CoroutineThreads;
  reader: StoreReader;
  timers: Timers;
  hub: Hub;
}

function queuesOf(name: string, { outgoing, incoming }: ChannelHandle): Stats["queues"] {
  return [
    { name: `${name}-to-engine`, count: LockFreeQueue.from(outgoing).count },
    { name: `engine-to-${name}`, count: LockFreeQueue.from(incoming).count },
  ];
}

function countsByType(counts: JobCount[]): Stats["types"] {
  const types = new Map<string, Stats["jobs"]>();
  for (const { type, state, count } of counts) {
    if (count === 0) continue;
    const jobs = types.get(type) ?? recordOf(JOB_STATES, () => 0);
    jobs[state] += count;
    types.set(type, jobs);
  }
  return Array.from(types, ([name, jobs]) => ({ name, jobs }));
}

function nodeStats(node: LiveNode): NodeStats {
  return {
    id: node.id,
    host: node.host,
    pid: node.pid,
    status: node.isDraining ? "draining" : "running",
    concurrency: node.concurrency,
    types: node.types.map(({ name, versions }) => ({ name, versions })),
    joinedAt: formatInstant(node.joinedAt),
    leaseEndsAt: formatInstant(node.leaseEndsAt),
  };
}

function meanSince(before: DurationSummary | undefined, now: DurationSummary): number | null {
  const count = now.count - (before?.count ?? 0);
  return count === 0 ? null : Math.round(((now.sum - (before?.sum ?? 0)) / count) * 1000) / 1000;
}

/** Gathers the figures of every thread. All but the job counts are read from shared memory. */
export class StatsCollector implements StatsSource {
  readonly #sources: Sources;
  readonly #began = performance.now();
  readonly #samples = new AsyncLockFreeList<StatsSample>({ bytes: SAMPLES_BYTES });
  #previous: Stats | undefined;

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  async read(): Promise<Stats> {
    const { engine, threads, reader, timers, hub } = this.#sources;
    const [counts, nodes] = await Promise.all([reader.counts(), reader.nodes()]);
    return {
      uptimeMs: Math.round(performance.now() - this.#began),
      counters: recordOf(COUNTER_NAMES, (name) => Number(engine.meters.counters[name].value)),
      jobs: recordOf(JOB_STATES, (state) =>
        counts.reduce((sum, each) => sum + (each.state === state ? each.count : 0), 0),
      ),
      types: countsByType(counts),
      queues: [
        ...queuesOf("http", engine.queues),
        ...threads.queues().flatMap(({ id, channel }) => queuesOf(`thread-${id}`, channel)),
      ],
      threads: threads.stats(),
      timers: [...timers.stats(), ...engine.timers.data],
      durations: {
        ...recordOf(ENGINE_DURATION_NAMES, (name) => Histogram.summarize([engine.meters.durations[name]])),
        cycle: Histogram.summarize(threads.cycles),
      },
      watchers: hub.watchers,
      nodes: nodes.map(nodeStats),
    };
  }

  history(): StatsSample[] {
    return [...this.#samples];
  }

  /** Adds a sample to the history, and publishes the figures to the topic `stats`. Call it once a second. */
  async sample(): Promise<void> {
    this.#sources.threads.sampleUtilization();
    const stats = await this.read();
    const at = new Date().toISOString();
    // Every figure starts at zero, so the first sample holds all that has happened until then.
    const before = this.#previous;
    this.#previous = stats;
    this.#sources.hub.topics.publishStats(at, stats);

    if (this.#samples.length >= SAMPLES_KEPT) this.#samples.removeAt(0);
    this.#samples.add({
      at,
      ...recordOf(
        ["submitted", "succeeded", "failed", "steps"],
        (name) => stats.counters[name] - (before?.counters[name] ?? 0),
      ),
      ...recordOf(["queued", "running", "waiting"], (state) => stats.jobs[state]),
      queueWaitMs: meanSince(before?.durations.queueWait, stats.durations.queueWait),
      jobMs: meanSince(before?.durations.job, stats.durations.job),
    });
    await this.#samples.flush();
  }
}

// Describes the queues and the limits on steps, for the whole service.
import type { StepLimit } from "../../model/step-limits.js";
import type { TicketState } from "../../model/ticket.js";
import { formatInstant } from "../../model/time.js";
import type { LimitInfo, QueueInfo } from "../../model/worker-wire.js";
import type { Core } from "../routing.js";

const COUNTED_AS: Record<TicketState, "waiting" | "claimed" | "paused" | undefined> = {
  waiting: "waiting",
  held: "waiting",
  paused: "paused",
  started: "claimed",
  granted: undefined,
  revoked: undefined,
  done: undefined,
};

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

/** Gives the queues that have tasks or workers, by name. */
export async function readQueues({ reader, engine }: Pick<Core, "reader" | "engine">): Promise<QueueInfo[]> {
  const { tickets } = await reader.tickets(Date.now());
  const queues = new Map<string, QueueInfo>();
  const queueNamed = (name: string): QueueInfo => {
    const queue = queues.get(name) ?? {
      name,
      waiting: 0,
      claimed: 0,
      paused: 0,
      oldestAt: null,
      workers: [],
    };
    queues.set(name, queue);
    return queue;
  };
  for (const { queue: name, state, count, firstTurn } of tickets.toSorted(
    (a, b) => a.firstTurn - b.firstTurn,
  )) {
    const field = COUNTED_AS[state];
    if (name === null || !field) continue;
    const queue = queueNamed(name);
    queue[field] += count;
    if (field === "waiting") queue.oldestAt ??= formatInstant(Math.floor(firstTurn / 1000));
  }
  for (const [name, workers] of engine.workers.registry.all()) queueNamed(name).workers = [...workers].sort();
  return [...queues.values()].sort(byName);
}

/** Gives the limits, by name. As in the engine, an override comes first, then this node's set-up, then another's. */
export async function readLimits({
  reader,
  catalog,
}: Pick<Core, "reader" | "catalog">): Promise<LimitInfo[]> {
  const [summary, records, nodes] = await Promise.all([
    reader.tickets(Date.now()),
    reader.records("limit"),
    reader.nodes(),
  ]);
  const setups = [catalog.setup?.limits ?? {}, ...nodes.map(({ limits }) => limits)];
  const ofSetup = new Map(setups.reverse().flatMap((limits) => Object.entries<StepLimit>(limits)));
  const ofApi = new Map(records.map(({ name, value }): [string, StepLimit] => [name, JSON.parse(value)]));
  const usages = new Map(summary.limits.map((usage) => [usage.name, usage]));
  const waiting = new Map<string, number>();
  for (const { limits, state, count } of summary.tickets) {
    const names: string[] = COUNTED_AS[state] === "waiting" ? JSON.parse(limits ?? "[]") : [];
    for (const name of names) waiting.set(name, (waiting.get(name) ?? 0) + count);
  }
  return Array.from(new Map([...ofSetup, ...ofApi]), ([name, { concurrency, rateLimit }]): LimitInfo => {
    const { active = 0, starts = 0, pausedUntil = null } = usages.get(name) ?? {};
    return {
      name,
      concurrency: concurrency ?? null,
      rateLimit: rateLimit ? { limit: rateLimit.limit, per: rateLimit.perMs } : null,
      source: ofApi.has(name) ? (ofSetup.has(name) ? "override" : "api") : "setup",
      active,
      started: rateLimit ? starts : 0,
      waiting: waiting.get(name) ?? 0,
      pausedUntil: pausedUntil === null ? null : formatInstant(pausedUntil),
    };
  }).sort(byName);
}

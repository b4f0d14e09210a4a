import type { StateChange } from "../../model/messages/server.js";
import type { Stats } from "../../model/stats.js";
import { formatInstant } from "../../model/time.js";
import type { EngineClient } from "../engine-client.js";
import type { Frame, WatcherConnection } from "./connection.js";

/** Topics are live only. There is no store to feed a slow reader from, so one this far behind is closed. */
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;

/** Sends frames that cannot be read again from the store, or closes the watcher if it is too far behind. */
export function sendOrClose(watcher: WatcherConnection, frames: readonly Frame[]): void {
  if (watcher.unsentBytes > MAX_UNSENT_BYTES) watcher.close("tryAgain");
  else if (frames.length > 0) watcher.send(frames);
}

/** A job must match every field that is given. */
type ChangeFilter = Partial<Record<"type" | "key" | "tag", string>>;

function matchesAny(filters: Iterable<ChangeFilter>, change: StateChange): boolean {
  for (const { type = change.type, key = change.key, tag } of filters)
    if (type === change.type && key === change.key && (tag === undefined || change.tags?.includes(tag)))
      return true;
  return false;
}

/** The subscriptions to the topics `jobs` and `stats`. */
export class Topics {
  readonly #engine: EngineClient;
  readonly #jobs = new Map<WatcherConnection, Set<ChangeFilter>>();
  readonly #stats = new Set<WatcherConnection>();

  constructor(engine: EngineClient) {
    this.#engine = engine;
  }

  /** Sends the state changes of the jobs that match. Returns a function that unsubscribes. */
  subscribeToJobs(watcher: WatcherConnection, filter: ChangeFilter): () => void {
    if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: true });
    const filters = this.#jobs.get(watcher) ?? new Set();
    this.#jobs.set(watcher, filters.add(filter));
    return () => {
      filters.delete(filter);
      if (filters.size === 0) this.#jobs.delete(watcher);
      if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: false });
    };
  }

  /** Sends each sample of the stats. Returns a function that unsubscribes. */
  subscribeToStats(watcher: WatcherConnection): () => void {
    this.#stats.add(watcher);
    return () => this.#stats.delete(watcher);
  }

  /** Sends each change once to each watcher that wants it. A frame has the job's key or tags if they were asked for. */
  publishStates(changes: StateChange[]): void {
    const toFrame = ({ job, type, state, at }: StateChange, more?: object): Frame => ({
      json: JSON.stringify({ topic: "jobs", job, type, state, at: formatInstant(at), ...more }),
    });
    const plain: Frame[] = [];
    for (const [watcher, filters] of this.#jobs) {
      const isDetailed = [...filters].some(({ key, tag }) => (key ?? tag) !== undefined);
      const frames: Frame[] = [];
      for (const [index, change] of changes.entries()) {
        if (!matchesAny(filters, change)) continue;
        plain[index] ??= toFrame(change);
        frames.push(
          isDetailed ? toFrame(change, { key: change.key ?? null, tags: change.tags ?? [] }) : plain[index],
        );
      }
      sendOrClose(watcher, frames);
    }
  }

  /** Sends a sample to the subscribers of `stats`. */
  publishStats(at: string, stats: Stats): void {
    if (this.#stats.size === 0) return;
    const frames = [{ json: JSON.stringify({ topic: "stats", at, ...stats }) }];
    for (const watcher of this.#stats) sendOrClose(watcher, frames);
  }
}

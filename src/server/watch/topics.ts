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

/** The subscriptions to the topics `jobs` and `stats`. */
export class Topics {
  readonly #engine: EngineClient;
  /** For each connection the types it wants, where undefined stands for all. */
  readonly #jobs = new Map<WatcherConnection, Set<string | undefined>>();
  readonly #stats = new Set<WatcherConnection>();

  constructor(engine: EngineClient) {
    this.#engine = engine;
  }

  /** Sends the state changes of one type's jobs, or of all. Returns a function that unsubscribes. */
  subscribeToJobs(watcher: WatcherConnection, type: string | undefined): () => void {
    if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: true });
    const types = this.#jobs.get(watcher) ?? new Set();
    this.#jobs.set(watcher, types.add(type));
    return () => {
      types.delete(type);
      if (types.size === 0) this.#jobs.delete(watcher);
      if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: false });
    };
  }

  /** Sends each sample of the stats. Returns a function that unsubscribes. */
  subscribeToStats(watcher: WatcherConnection): () => void {
    this.#stats.add(watcher);
    return () => this.#stats.delete(watcher);
  }

  /** Sends each change to the watchers that want its job's type. */
  publishStates(changes: StateChange[]): void {
    const frames = changes.map((change) => ({
      type: change.type,
      json: JSON.stringify({ topic: "jobs", ...change, at: formatInstant(change.at) }),
    }));
    for (const [watcher, types] of this.#jobs) {
      sendOrClose(watcher, types.has(undefined) ? frames : frames.filter(({ type }) => types.has(type)));
    }
  }

  /** Sends a sample to the subscribers of `stats`. */
  publishStats(at: string, stats: Stats): void {
    if (this.#stats.size === 0) return;
    const frames = [{ json: JSON.stringify({ topic: "stats", at, ...stats }) }];
    for (const watcher of this.#stats) sendOrClose(watcher, frames);
  }
}

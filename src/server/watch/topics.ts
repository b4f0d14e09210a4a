import type { StateChange } from "../../model/messages/server.js";
import type { Stats } from "../../model/stats.js";
import { formatInstant } from "../../model/time.js";
import type { EngineClient } from "../engine-client.js";
import type { Frame, Outlet } from "./outlet.js";

/** Topics are live only. There is no store to feed a slow reader from, so one this far behind is closed. */
const MOST_UNSENT_BYTES = 4 * 1024 * 1024;

export function sendOrClose(outlet: Outlet, frames: readonly Frame[]): void {
  if (outlet.unsentBytes > MOST_UNSENT_BYTES) outlet.close("tryAgain");
  else if (frames.length > 0) outlet.send(frames);
}

/** The subscriptions to `jobs` and `stats`. Each method that subscribes returns how to stop. */
export class Topics {
  readonly #engine: EngineClient;
  /** For each connection the types it wants, where undefined stands for all. */
  readonly #jobs = new Map<Outlet, Set<string | undefined>>();
  readonly #stats = new Set<Outlet>();

  constructor(engine: EngineClient) {
    this.#engine = engine;
  }

  subscribeToJobs(outlet: Outlet, type: string | undefined): () => void {
    if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: true });
    const types = this.#jobs.get(outlet) ?? new Set();
    this.#jobs.set(outlet, types.add(type));
    return () => {
      types.delete(type);
      if (types.size === 0) this.#jobs.delete(outlet);
      if (this.#jobs.size === 0) this.#engine.watch({ kind: "watchStates", on: false });
    };
  }

  subscribeToStats(outlet: Outlet): () => void {
    this.#stats.add(outlet);
    return () => this.#stats.delete(outlet);
  }

  publishStates(changes: StateChange[]): void {
    const frames = changes.map((change) => ({
      type: change.type,
      json: JSON.stringify({ topic: "jobs", ...change, at: formatInstant(change.at) }),
    }));
    for (const [outlet, types] of this.#jobs) {
      sendOrClose(outlet, types.has(undefined) ? frames : frames.filter(({ type }) => types.has(type)));
    }
  }

  publishStats(at: string, stats: Stats): void {
    if (this.#stats.size === 0) return;
    const frames = [{ json: JSON.stringify({ topic: "stats", at, ...stats }) }];
    for (const outlet of this.#stats) sendOrClose(outlet, frames);
  }
}

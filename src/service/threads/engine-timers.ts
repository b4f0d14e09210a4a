// The engine thread's periodic work. It runs there so that a busy HTTP thread cannot cost the node its lease.
import type { EngineSettings } from "../../engine/deps.js";
import type { Engine } from "../../engine/engine.js";
import type { Store } from "../../store/store.js";
import type { Timers } from "../timers.js";
import { logToParent } from "./control.js";

const CLOCK_CHECK_MS = 1000;
const MAX_RETENTION_PERIOD_MS = 10_000;
const MIN_RETENTION_PERIOD_MS = 100;
const POLL_MS = 250;
const RENEWALS_PER_LEASE = 5;

/** Starts the timers. Stop them only after the engine, so that the lease holds while the node drains. */
export function startEngineTimers(
  timers: Timers,
  engine: Engine,
  store: Store,
  settings: EngineSettings,
): void {
  const retentionMs = Math.min(Math.max(settings.retainMs, MIN_RETENTION_PERIOD_MS), MAX_RETENTION_PERIOD_MS);
  timers.every("retention", retentionMs, () => engine.removeExpiredJobs());
  timers.every("clock", CLOCK_CHECK_MS, () => engine.beat());
  if (!store.isShared) return;
  timers.every("poll", POLL_MS, () => engine.poll());
  timers.every("lease", Math.floor(settings.leaseMs / RENEWALS_PER_LEASE), () => {
    // If it matters, the next commit fails and says why.
    store.link?.renewLease().catch((err: unknown) => logToParent("debug", "No lease was renewed", { err }));
  });
}

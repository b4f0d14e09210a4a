// Starts and polls the service of the endurance suite.
import type { Stats } from "../../src/model/stats.js";
import { untilStats } from "../support/api.js";
import { type ServerProcess, type ServiceOptions, startService } from "../support/service.js";

/** Starts a service with the jobs of this suite. */
export function serve(options: ServiceOptions = {}): Promise<ServerProcess> {
  return startService({ jobs: "load/endurance/jobs", ...options });
}

/** Waits until no job is running, and only the `parked` jobs of a paused type are queued. */
export function untilAllRan({ url }: ServerProcess, parked = 0): Promise<Stats> {
  return untilStats(url, ({ jobs }) => jobs.running === 0 && jobs.queued === parked, 600_000);
}

// Starts the service of the limits suite, and measures what a request body costs it.
import { type ServerProcess, startService } from "../support/service.js";
import { preciseCpuMs } from "../support/usage.js";

/** Starts a service with the jobs of this suite. */
export function serve(): Promise<ServerProcess> {
  return startService({ jobs: "load/limits/jobs" });
}

/**
 * Posts a body `rounds` times. Returns the lowest processor time that the service spent on it, and the last status.
 * Processor time, unlike the clock, hardly depends on what else the machine is doing.
 */
export async function send(
  service: ServerProcess,
  body: string | Buffer,
  rounds = 3,
): Promise<[ms: number, status: number]> {
  const bytes = Buffer.from(body);
  let [bestMs, status] = [Infinity, 0];
  for (let round = 0; round < rounds; round++) {
    const before = preciseCpuMs(service);
    const response = await fetch(`${service.url}/jobs/batch`, { method: "POST", body: bytes });
    await response.text();
    [bestMs, status] = [Math.min(bestMs, preciseCpuMs(service) - before), response.status];
  }
  return [bestMs, status];
}

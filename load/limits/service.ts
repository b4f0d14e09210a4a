// Starts the service of the limits suite, and measures what a request body costs it.
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/model/errors.js";
import { type ServerProcess, type ServiceOptions, startService } from "../support/service.js";
import { preciseCpuMs } from "../support/usage.js";

/** Starts a service with the jobs of this suite. */
export function serve(options: ServiceOptions = {}): Promise<ServerProcess> {
  return startService({ jobs: "load/limits/jobs", ...options });
}

/** Says in a few words why a case has failed. */
export async function reasonOf(error: unknown, service: ServerProcess | undefined): Promise<string> {
  // A dying process cuts its connections a moment before it is known to have ended.
  await sleep(1000);
  const end = service?.process.signalCode ?? service?.process.exitCode;
  return end == null ? messageOf(error).replace(/\s+/g, " ").slice(0, 200) : `the process ended with ${end}`;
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

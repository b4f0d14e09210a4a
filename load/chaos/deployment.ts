import { setTimeout as sleep } from "node:timers/promises";
import { newStore, type ServerProcess, startService } from "../support/service.js";
import type { Random } from "./random.js";

export const CHAOS_JOBS = "load/chaos/jobs";

/** The service that the run has started, and injects faults into. */
export interface Deployment {
  /** Returns where to send the next request. The server there may be down. */
  url(): string;
  /** Injects one fault, and resolves when the affected process is running again. */
  injectFault(random: Random): Promise<void>;
  /** Whether the process was waking from a freeze longer than its lease, when it may run a step that another has stored. */
  wasThawing(pid: number, time: number): boolean;
  /** Stops all its processes. */
  stop(): Promise<void>;
}

/** Starts one process on a SQLite file. A fault kills it and starts it again. */
export async function startSingleNode(): Promise<Deployment> {
  const store = newStore();
  const start = (): Promise<ServerProcess> => startService({ jobs: CHAOS_JOBS, store });
  let service = await start();
  return {
    url: () => service.url,
    async injectFault(random: Random): Promise<void> {
      // A random delay, so that the kill does not always come right after a response.
      await sleep(random(20));
      await service.stop("SIGKILL");
      service = await start();
    },
    wasThawing: () => false,
    stop: () => service.stop(),
  };
}

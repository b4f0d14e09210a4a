import { setTimeout as sleep } from "node:timers/promises";
import { newStore, type ServerProcess, startService } from "../support/service.js";
import type { Random } from "./random.js";

export const CHAOS_JOBS = "load/chaos/jobs";

/** The service under attack, which the run has started itself. */
export interface Deployment {
  /** Where to send the next request. Nobody need be listening there. */
  url(): string;
  /** Does one piece of harm, and resolves when that is undone. */
  injectFault(random: Random): Promise<void>;
  /** A process that was frozen with a task in hand may run it after another node has stored the step. */
  wasFrozen(pid: number): boolean;
  stop(): Promise<void>;
}

/** One process on a SQLite file. It is killed and started again. */
export async function startSingleNode(): Promise<Deployment> {
  const store = newStore();
  const start = (): Promise<ServerProcess> => startService({ jobs: CHAOS_JOBS, store });
  let service = await start();
  return {
    url: () => service.url,
    async injectFault(random: Random): Promise<void> {
      // Out of step with the answer that set it off.
      await sleep(random(20));
      await service.stop("SIGKILL");
      service = await start();
    },
    wasFrozen: () => false,
    stop: () => service.stop(),
  };
}

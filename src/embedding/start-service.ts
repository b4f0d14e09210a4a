import { Service } from "../service/service.js";
import { endProcess, type ServiceOptions, serviceSchema, toConfig } from "./options.js";

/** A service that `startService` has started. Its `url` has the real port, also with `port: 0`. */
export interface RunningService {
  readonly url: string;
  /** Lets running tasks finish within the `grace` period, and then frees the port, the threads and the store. */
  stop(): Promise<void>;
}

/**
 * Does what `stepwell serve` does, in this process, and resolves once it accepts jobs. It takes no setting from the
 * environment, and listens for no signal.
 *
 * @example
 * const service = await startService({ jobs: "./jobs", port: 0 });
 * process.once("SIGTERM", () => service.stop());
 */
export async function startService({
  onFailure = endProcess,
  ...options
}: ServiceOptions = {}): Promise<RunningService> {
  const service = await Service.open(toConfig(serviceSchema, options));
  await service.start();
  void service.core.failure.then(onFailure);
  return { url: service.url, stop: () => service.stop() };
}

// `stepwell serve`: runs the service until a signal stops it or the engine fails.
import { Command } from "commander";
import type { ServiceConfig } from "../service/config.js";
import type { Service } from "../service/service.js";
import { addServeOptions, configOf } from "./serve-options.js";

/** Signals this close count as one: a terminal sends Ctrl-C both to npm and to us, and npm forwards its own. */
const SAME_SIGNAL_MS = 500;

/**
 * Stops the service cleanly on the first signal. A second exits at once, which loses nothing that was accepted. Returns
 * a function that says whether a signal has come.
 */
function stopOnSignals(opening: Promise<Service>): () => boolean {
  let firstAt: number | undefined;
  const onSignal = async (signal: NodeJS.Signals): Promise<void> => {
    if (firstAt !== undefined) {
      if (performance.now() - firstAt > SAME_SIGNAL_MS) process.exit(1);
      return;
    }
    firstAt = performance.now();
    const service = await opening.catch(() => undefined);
    service?.logger.info({ signal }, "Shutting down");
    await service?.stop();
    // Exit explicitly: a job module may have left timers or connections open.
    process.exit(0);
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
  return () => firstAt !== undefined;
}

interface ServeOptions {
  isWelcoming?: boolean;
  /** Gets the files that the job modules depend on, even if they have failed to load. */
  onLoaded?(dependencies: string[]): Promise<unknown>;
}

export async function serve(
  config: ServiceConfig,
  { isWelcoming = true, onLoaded }: ServeOptions = {},
): Promise<void> {
  // Imported late, so that other commands and --help start without the server.
  const imports = Promise.all([
    import("../service/service.js"),
    import("../loader/job-modules.js"),
    import("./welcome.js"),
  ]);
  const opening = imports.then(([{ Service }, { claimThread }]) => {
    claimThread();
    return Service.open({ ...config, readsOtelVariables: true });
  });
  const isStopping = stopOnSignals(opening);
  const service = await opening;
  const [, , { welcome }] = await imports;
  await service
    .start()
    .finally(() => onLoaded?.(service.core.modules.dependencies))
    .catch((error: unknown) => {
      if (!isStopping()) throw error;
    });
  if (isStopping()) return;

  const types = service.core.catalog.names();
  service.logger.info({ url: service.url, types: types.length }, "Ready");
  if (isWelcoming && service.logger.isLevelEnabled("info"))
    console.error(welcome(service.url, service.core.catalog, config));

  const err = await service.core.failure;
  service.logger.fatal({ err }, "The engine has stopped; start the service again");
  process.exit(1);
}

export function serveCommand(): Command {
  return addServeOptions(new Command("serve").description("run the service")).action(
    (_flags, command: Command) => serve(configOf(command)),
  );
}

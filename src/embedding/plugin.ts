import type { FastifyInstance, RegisterOptions } from "fastify";
import { StepwellError } from "../model/errors.js";
import { checkAccessConfig } from "../server/access.js";
import { api } from "../service/api.js";
import { ServiceCore } from "../service/core.js";
import { toLog } from "../service/logger.js";
import { endProcess, pluginSchema, type StepwellOptions, toConfig } from "./options.js";
import { trackUnusedConnections } from "./unused-connections.js";

function refuse(message: string): never {
  throw new StepwellError("invalid_config", message);
}

/**
 * The whole service as a Fastify plugin. It starts when the app is ready and stops when the app closes, and
 * changes nothing for the app's own routes.
 *
 * @example await app.register(stepwell, { prefix: "/stepwell", jobs: "./jobs", token: process.env.TOKEN });
 */
export async function stepwell(
  app: FastifyInstance,
  given: StepwellOptions & RegisterOptions,
): Promise<void> {
  // Fastify has acted on its own three options already.
  const {
    prefix: _prefix,
    logLevel,
    logSerializers: _serializers,
    onFailure = endProcess,
    ...options
  } = given;
  const config = toConfig(pluginSchema, options);
  checkAccessConfig(config);
  // Where the app will listen cannot be known here, so loopback cannot be counted on.
  if (config.token === undefined && config.auth)
    refuse("Give Stepwell a `token`, or `auth: false` if your app's own hooks guard its routes.");

  const core = await ServiceCore.open(config, toLog(app.log));
  const hadWebsockets = app.hasDecorator("websocketServer");
  const orClose = (error: unknown): Promise<never> => core.close().then(() => Promise.reject(error));
  const start = async (): Promise<void> => {
    // Each copy of that plugin would respond to every upgrade.
    if (!hadWebsockets && app.hasDecorator("websocketServer"))
      refuse("Register @fastify/websocket before Stepwell, so that the two share it.");
    await core.start();
    void core.failure.then(onFailure);
  };
  app.addHook("onReady", () => start().catch(orClose));
  // Open event streams and unused connections would hold up the server's close, so they are ended before it.
  const closeUnusedConnections = trackUnusedConnections(app.server);
  app.addHook("preClose", () => core.drain().then(closeUnusedConnections));
  app.addHook("onClose", () => core.close());

  core.metrics.timeRequests(app);
  // Fastify's log line for each request, at `info`, would show a `?token=`.
  const level = logLevel ?? (["trace", "debug", "info"].includes(app.log.level) ? "warn" : undefined);
  await Promise.resolve(app.register(api, { core, config, isGuest: true, logLevel: level })).catch(orClose);
}

import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyBaseLogger, FastifyInstance } from "fastify";
import type { Logger } from "pino";
import { messageOf, StepwellError } from "../model/errors.js";
import { limits } from "../model/limits.js";
import { lazyLibrary } from "../platform/lazy-library.js";
import { checkAccessConfig, checkBinding } from "../server/access.js";
import { limitConnections, refuseUrl } from "../server/connections.js";
import { IncomingRequest } from "../server/incoming-request.js";
import { sendParserProblem } from "../server/problem.js";
import { api } from "./api.js";
import type { ServiceConfig } from "./config.js";
import { ServiceCore } from "./core.js";
import { createLogger, toLog } from "./logger.js";

/** How long the last responses may take to leave, before connections are cut. */
const LAST_RESPONSES_MS = 300;

const library = lazyLibrary<typeof import("fastify")>("fastify");

function refuseJsonSchema(): never {
  throw new Error("A route's schema must be zod's, and a response can have none.");
}

function buildApp(logger: FastifyBaseLogger, config: ServiceConfig): FastifyInstance {
  const { fastify, LogController } = library();
  const app = fastify({
    // Fastify's own compilers for JSON Schema are a hundred files to load.
    schemaController: {
      compilersFactory: { buildValidator: () => refuseJsonSchema, buildSerializer: () => refuseJsonSchema },
    },
    loggerInstance: logger,
    logController: new LogController({ disableRequestLogging: true }),
    // No line is logged per request, so none needs a logger of its own.
    childLoggerFactory: (parent) => parent,
    // A name may be percent-encoded, at up to nine characters for one.
    routerOptions: { maxParamLength: 10 * limits.nameLength },
    // `limitConnections` refuses a request without a `Host`, as a problem.
    http: { IncomingMessage: IncomingRequest, requireHostHeader: false },
    // Node adds a second to it, and a timer cannot be longer than 2^31 − 1 ms.
    keepAliveTimeout: Math.min(Math.round(config.keepAlive), 2 ** 30),
    // For receiving a request, not for responding: a body that never ends must not hold its memory for ever.
    requestTimeout: 300_000,
    frameworkErrors: refuseUrl,
    clientErrorHandler(err: Error, socket: Duplex): void {
      logger.trace({ err }, "A request could not be read");
      sendParserProblem(err, socket);
    },
    return503OnClosing: false,
  });
  limitConnections(app);
  return app;
}

/** A `ServiceCore` behind an HTTP server of its own. */
export class Service {
  readonly core: ServiceCore;
  readonly logger: Logger;
  /** Known once it has started. */
  url = "";
  readonly #config: ServiceConfig;
  readonly #app: FastifyInstance;
  /** Node no longer counts a connection as the HTTP server's once it is upgraded, yet waits for it at the close. */
  readonly #sockets = new Set<Duplex>();
  #stopping: Promise<void> | undefined;

  /** Checks the settings, and resolves once the store is open. It does not listen before `start`. */
  static async open(config: ServiceConfig): Promise<Service> {
    checkAccessConfig(config);
    checkBinding(config);
    const logger = await createLogger(config.logLevel);
    return new Service(config, logger, await ServiceCore.open(config, toLog(logger)));
  }

  private constructor(config: ServiceConfig, logger: Logger, core: ServiceCore) {
    this.core = core;
    this.logger = logger;
    this.#config = config;
    this.#app = buildApp(logger, config);
    core.metrics.timeRequests(this.#app);
    this.#app.register(api, { core, config });
    this.#app.server.on("upgrade", (_request, socket) => {
      this.#sockets.add(socket.once("close", () => this.#sockets.delete(socket)));
    });
  }

  /** Listens and then loads the job modules, so that `/health` responds meanwhile. If it rejects, all is stopped. */
  async start(): Promise<void> {
    try {
      await this.#listen();
      await this.core.start();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Waits out `--stop-delay`, drains, and closes the server and the store. It may be called more than once. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #listen(): Promise<void> {
    const { host, port } = this.#config;
    await this.#app.ready();
    try {
      this.url = await this.#app.listen({ host, port, listenTextResolver: (url) => `Listening on ${url}` });
    } catch (error) {
      const isTaken = error instanceof Error && "code" in error && error.code === "EADDRINUSE";
      const problem = isTaken ? "another program has that port" : messageOf(error);
      throw new StepwellError(
        "invalid_config",
        `Cannot listen on ${host}:${port}: ${problem}. Choose another --port or --host.`,
      );
    }
  }

  /** Fails `/ready` but keeps serving for `--stop-delay`, since a load balancer takes a few checks to notice. */
  async #failReadiness(): Promise<void> {
    this.core.isLeaving = true;
    // Otherwise a client that keeps its connection would stay with this node to the end.
    this.#app.server.prependListener("request", (_request, response) =>
      response.setHeader("connection", "close"),
    );
    await sleep(Math.min(this.#config.stopDelay, 2 ** 31 - 1));
  }

  async #stop(): Promise<void> {
    if (this.#config.stopDelay > 0 && this.core.phase === "running") await this.#failReadiness();
    await this.core.drain();
    const { server } = this.#app;
    const cut = setTimeout(() => {
      server.closeAllConnections();
      for (const socket of this.#sockets) socket.destroy();
    }, LAST_RESPONSES_MS);
    await this.#app.close();
    clearTimeout(cut);
    await this.core.close();
  }
}

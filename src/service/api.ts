import websocket from "@fastify/websocket";
import type { FastifyInstance } from "fastify";
import type { z } from "zod";
import { conductorRoutes } from "../../routes/conductor.js";
import { dashboardRoutes } from "../../routes/dashboard.js";
import { docsRoutes } from "../../routes/docs.js";
import { eventRoutes } from "../../routes/events.js";
import { healthRoutes } from "../../routes/health.js";
import { jobControlRoutes } from "../../routes/job-control.js";
import { jobRoutes } from "../../routes/jobs.js";
import { journalRoutes } from "../../routes/journal.js";
import { limitRoutes } from "../../routes/limits.js";
import { programRoutes } from "../../routes/programs.js";
import { scheduleRoutes } from "../../routes/schedules.js";
import { signalUrlRoutes } from "../../routes/signal-urls.js";
import { statsRoutes } from "../../routes/stats.js";
import { submissionRoutes } from "../../routes/submissions.js";
import { tokenRoutes } from "../../routes/tokens.js";
import { typeRoutes } from "../../routes/types.js";
import { workerRoutes } from "../../routes/workers.js";
import { check } from "../model/check.js";
import { quote, StepwellError } from "../model/errors.js";
import { limits } from "../model/limits.js";
import { AddressGuard } from "../outbound/address-guard.js";
import { narrowError } from "../server/access/narrow-views.js";
import { ScopedTokens } from "../server/access/scoped-tokens.js";
import { controlAccess } from "../server/access.js";
import { BodyStandIn } from "../server/bodies/stand-in.js";
import { readBodies, withBatchLine } from "../server/bodies.js";
import { recordRoutes } from "../server/openapi/reference.js";
import { sendProblem } from "../server/problem.js";
import type { Core } from "../server/routing.js";
import { followAliases } from "../server/sql-submissions/aliases.js";
import type { ServiceConfig } from "./config.js";

const ROUTES = [
  submissionRoutes,
  jobRoutes,
  jobControlRoutes,
  eventRoutes,
  journalRoutes,
  tokenRoutes,
  signalUrlRoutes,
  typeRoutes,
  programRoutes,
  scheduleRoutes,
  workerRoutes,
  conductorRoutes,
  limitRoutes,
  statsRoutes,
  healthRoutes,
  dashboardRoutes,
  docsRoutes,
];

interface ApiOptions {
  core: Core;
  config: ServiceConfig;
  /** Set when the app is a user's own. */
  isGuest?: boolean;
}

/** The whole HTTP interface, as one Fastify plugin. */
export async function api(app: FastifyInstance, { core, config, isGuest }: ApiOptions): Promise<void> {
  // A user's app may have it already, and two copies would both respond to each upgrade.
  if (!app.hasDecorator("websocketServer"))
    await app.register(websocket, {
      options: { maxPayload: limits.clientFrameBytes },
      // A client's broken frame or dropped connection is no fault of the service, and ws has closed the socket.
      errorHandler: (err, _socket, request) => request.log.debug({ err }, "A websocket failed"),
    });
  readBodies(app, core, isGuest ?? false);
  app.addHook("onRoute", (route) => {
    // Room for the largest value, also as UTF-16 or with its characters escaped.
    route.bodyLimit ??= 4 * limits.valueBytes;
  });
  app.setValidatorCompiler<z.ZodType>(({ schema }) => (value: unknown) => {
    try {
      return { value: value instanceof BodyStandIn ? value.validate() : check(schema, value) };
    } catch (error) {
      return { error: error as Error };
    }
  });
  app.setErrorHandler((error, request, reply) =>
    sendProblem(narrowError(withBatchLine(error, request), request), request, reply),
  );
  // Without a prefix of its own, the plugin would send the 404 for every route that the user's app lacks.
  if (!isGuest || app.prefix !== "")
    app.setNotFoundHandler(({ method, url }) => {
      throw new StepwellError("not_found", `There is no route ${method} ${quote(url.replace(/\?.*/s, ""))}.`);
    });

  const tokens = new ScopedTokens(config.token, core);
  const checkAccess = await controlAccess(app, config, tokens, (id) =>
    core.started.then(() => core.hub.resolveId(id)),
  );
  app.addHook("onRequest", (request, _reply, done) => {
    const checking = checkAccess(request);
    if (!checking && (core.phase !== "starting" || request.routeOptions.config.isPublic)) done();
    // A request that comes a moment too early is held, not refused.
    else void Promise.all([checking, core.started]).then(() => done(), done);
  });
  if (core.sqlIntake) followAliases(app, core.sqlIntake);
  const guard = new AddressGuard(config.allowHosts);
  const openApiJson = recordRoutes(app);
  for (const routes of ROUTES) await app.register(routes, { core, tokens, guard, openApiJson });
}

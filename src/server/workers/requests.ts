// Applies a request's token to a worker's poll or report, for Stepwell's routes and Conductor's alike.
import type { FastifyReply, FastifyRequest } from "fastify";
import type { WorkerReport } from "../../model/ticket.js";
import { checkQueue, closeOnLapse, grantOf } from "../access/scopes.js";
import type { RouteOptions } from "../routing.js";
import type { OpenPoll, PollRequest } from "./polls.js";

/** Begins a long poll, which lasts no longer than its token. */
export function openPoll({ core, tokens }: RouteOptions, reply: FastifyReply, poll: PollRequest): OpenPoll {
  const { request, raw } = reply;
  checkQueue(request, poll.queue);
  const waitMs = Math.min(poll.waitMs, (grantOf(request)?.expiresAt ?? Infinity) - Date.now());
  if (waitMs > 0) closeOnLapse(request, tokens, raw);
  return core.engine.workers.poll({ ...poll, waitMs }, raw);
}

/** Resolves once the report is stored. Only the engine knows the task's queue, so it is given the token's. */
export function sendReport(
  { core }: RouteOptions,
  request: FastifyRequest,
  report: WorkerReport,
): Promise<void> {
  return core.engine.workers.report({ ...report, queues: grantOf(request)?.queues });
}

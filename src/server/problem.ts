// The one place where an error becomes an HTTP response (RFC 9457).
import { STATUS_CODES } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { type ErrorCode, type FieldError, messageOf, StepwellError } from "../model/errors.js";
import { formatBytes, limits } from "../model/limits.js";
import type { Problem } from "../model/wire.js";

const STATUSES: Partial<Record<ErrorCode, number>> = {
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  job_ended: 409,
  job_not_ended: 409,
  not_retryable: 409,
  type_conflict: 409,
  too_large: 413,
  idempotency_mismatch: 422,
  overloaded: 429,
  unavailable: 503,
};

function problem(status: number, code: Problem["code"], detail: string, errors?: FieldError[]): Problem {
  return { type: "about:blank", title: STATUS_CODES[status] ?? "Error", status, code, detail, errors };
}

function toProblem(error: unknown, request: FastifyRequest): Problem {
  if (error instanceof StepwellError)
    return {
      ...problem(STATUSES[error.code] ?? 400, error.code, error.message, error.errors),
      ...error.place,
    };

  // Fastify's own refusals carry their status.
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
  if (status === 413) {
    const limit = formatBytes(request.routeOptions.bodyLimit);
    return problem(status, "too_large", `The body is over ${limit}; send less at once.`);
  }
  if (status === 414)
    return problem(
      400,
      "invalid_request",
      `A name in the path must be ${limits.nameLength} characters at most.`,
    );
  if (status >= 400 && status < 500) return problem(status, "invalid_request", messageOf(error));
  request.log.error({ err: error, route: request.routeOptions.url }, "A request failed");
  return problem(500, "internal", "The service has met a fault of its own; its log has the details.");
}

/** Responds with the error as a problem. An unexpected error is logged, and its details are not sent. */
export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const body = toProblem(error, request);
  if (body.status === 401) reply.header("www-authenticate", "Bearer");
  // Fastify would close the connection on a client that is still sending, which then sees a reset and no response.
  if (body.status === 413) reply.removeHeader("connection");
  if (body.status === 429 || body.status === 503) reply.header("retry-after", "1");
  reply.code(body.status).type("application/problem+json; charset=utf-8").send(JSON.stringify(body));
}
